"""The accessions in a pin's protein cells, whatever separates or accompanies them."""

import re

import pandas as pd

from postsearch.readers.columns import split_protein_labels

_PLAIN = r"[^\s,()'\"\[>]*"
# MS-GF+ adds the flanking residues to an accession, and Crux the peptide's start.
_REMARK = re.compile(r"(?<=\S)\((?:pre=.,\s*post=.|\d+)\)(?=[\s,;]|$)")
_WRAPPING = re.compile(r"""^\[(?=['"])|(?<=['"])\]$|(?:^|(?<=[\s,;\[]))['">]+|['"](?=[,;\t\]]|$)""")
_SEPARATOR = re.compile(r"(\s*[,;]\s*|\s+)")
_UNIPROT = re.compile(r"(?:\w+_)?[A-Z][0-9][A-Z0-9]{3}[0-9](?:[A-Z][A-Z0-9]{2}[0-9])?(?:-\d+)?")


def read_proteins(cells: pd.Series) -> tuple[pd.Series, dict[str, str]]:
    """Each row's accessions, joined by `;`, and the descriptions that came with them. Tabs part a row's cells."""
    codes, distinct = cells.str.replace("|||", "\t", regex=False).factorize()
    texts = pd.Series(distinct, dtype="str")
    lists = texts.str.replace(r"[\t;]+", ";", regex=True).str.strip(";")
    is_plain = lists.str.fullmatch(_PLAIN)
    descriptions: dict[str, str] = {}
    if not is_plain.all():
        rows = [_WRAPPING.sub("", _REMARK.sub("", text)).split("\t") for text in texts[~is_plain]]
        known = {*lists[is_plain].str.split(";").explode(), *(_first_word(cell) for row in rows for cell in row)}
        # A writer that has another separator leaves commas only inside names.
        commas_part = not lists[is_plain].str.contains(";", regex=False).any()
        entries = [[entry for cell in row for entry in _entries(cell, known, commas_part)] for row in rows]
        labels = list({entry for row in entries for entry in row})
        accessions, described = split_protein_labels(pd.Series(labels, dtype="str"))
        accession_of = dict(zip(labels, accessions, strict=True))
        lists[~is_plain] = [";".join(dict.fromkeys(map(accession_of.__getitem__, row))) for row in entries]
        descriptions = {name: text for name, text in sorted(zip(accessions, described, strict=True)) if text}
    return lists.take(codes).reset_index(drop=True), descriptions


def _first_word(cell: str) -> str:
    return _SEPARATOR.split(cell.strip(), maxsplit=1)[0]


def _entries(cell: str, known: set[str], commas_part: bool) -> list[str]:
    """A cell's proteins, each with its description. Descriptions hold commas, semicolons and blanks too."""
    first, *rest = _SEPARATOR.split(cell.strip(" ,;"))
    only_accessions = all(separator.strip() for separator in rest[::2])
    entries = [first]
    for separator, word in zip(rest[::2], rest[1::2], strict=True):
        mark = separator.strip()
        is_listed = only_accessions and (separator != "," or commas_part)
        may_follow = bool(mark) or " " not in entries[-1]
        if is_listed or (may_follow and any(map(str.isalnum, word)) and (word in known or _is_alike(word, first))):
            entries.append(word)
        else:
            entries[-1] += separator + word
    return [entry for entry in entries if entry]


def _is_alike(word: str, accession: str) -> bool:
    if "|" in accession:
        return "|" in word
    if _UNIPROT.fullmatch(accession):
        return bool(_UNIPROT.fullmatch(word))
    return bool(re.search(r"\d", accession)) and re.sub(r"\d+", "0", word) == re.sub(r"\d+", "0", accession)
