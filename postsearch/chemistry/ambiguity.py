"""ProForma for modifications whose site is in doubt: `S[Phospho#g1]T[#g1]`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, label

_TOKEN = re.compile(r"\[[^\]]*\]|\{[^}]*\}|[A-Z?-]")
_GROUP = re.compile(r"#\w+")


def ambiguous_proforma(sequence: str, sites: Iterable[tuple[Modification, Sequence[int]]]) -> str:
    """Each modification at its best position, in a group with the other positions that it may have."""
    labels: dict[int, list[str]] = defaultdict(list)
    groups = 0
    for modification, others in sorted(sites):
        groups += bool(others)
        labels[modification.position].insert(0, label(modification) + (f"#g{groups}" if others else ""))
        for position in others:
            labels[position].append(f"#g{groups}")
    return spell(sequence, labels)


def spell(sequence: str, labels: Mapping[int, list[str]], unlocated: Sequence[str] = ()) -> str:
    """ProForma from what stands between the brackets at each position. `unlocated` ones may sit anywhere."""
    for position in sorted((position for position in labels if position > 0), reverse=True):
        sequence = sequence[:position] + _bracketed(labels[position]) + sequence[position:]
    labile = "".join(f"{{{text}}}" for text in labels.get(UNPLACED, ()))
    n_term, c_term = _bracketed(labels.get(N_TERM, ())), _bracketed(labels.get(C_TERM, ()))
    prefix = _bracketed(unlocated) + "?" if unlocated else ""
    return prefix + labile + (n_term and n_term + "-") + sequence + (c_term and "-" + c_term)


def _bracketed(texts: Sequence[str]) -> str:
    return f"[{']['.join(texts)}]" if texts else ""


def stated_alternatives(peptidoform: str, place: int) -> list[int] | None:
    """Where else the ProForma lets a modification at this place be; None if it does not doubt it.

    The N-terminus is place 0 and the C-terminus follows the last residue. A modification of unknown site has no list.
    """
    tags: dict[int, list[str]] = defaultdict(list)
    at = 0
    for token in _TOKEN.findall(peptidoform.rpartition("]?")[2]):
        if len(token) > 1:
            tags[at].append(token)
        elif token != "-" or at:
            at += 1
    groups = {group for tag in tags[place] if not tag.startswith("[#") for group in _GROUP.findall(tag)}
    if not groups:
        return None if any(not tag.startswith("[#") for tag in tags[place]) else []
    return [other for other, texts in tags.items() if other != place and groups & set(_GROUP.findall("".join(texts)))]
