"""Telling decoy hits by a tag in their proteins' accessions."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# In order of trust: where a database has two of them, the later may mark entrapment sequences.
_WORDS = ("decoy", "reversed?", "rev", "xxx", "rrrrr", "random(?:i[sz]ed)?", "rnd", "shuffled?", "scrambled?")
_SET_APART = [
    re.compile(rf"(?P<before>[_#:.-]*)(?<![a-z0-9])(?P<word>{word})(?:(?P<after>[_#:.|-]+)|$)", re.IGNORECASE)
    for word in _WORDS
]
# Run together with the accession, as `Rnd3psu|...`. So are real names, such as Rnd3, but those are never common.
_RUN_TOGETHER = re.compile(r"(?i:decoy|reversed?|random|shuffled?|rrrrr)|Rnd(?=\d)|^(?:REV|rev|XXX)(?=sp\||tr\||IPI)")
_LEAST_SHARE = 0.002
_LEAST_SHARE_IF_DOUBTFUL = 0.1
_SAMPLE = 1000
# Swiss-Prot's entry names for the Rev protein of lentiviruses, which HIV studies do find
_VIRAL_REV = r"(?:^|\|)REV_(?:HV[12]|SIV|BIV|FIV|CAEV|EIAV|VILV|OMVV|JEMBR)[A-Z0-9]{0,2}$"
_VIRAL_REV_PATTERN = re.compile(_VIRAL_REV)


def is_decoy_accession(accession: str, tag: str) -> bool:
    return bool(tag) and tag in _VIRAL_REV_PATTERN.sub("", accession)


def may_mark_entrapment(tag: str) -> bool:
    """Made-up sequences are added to targets too, under such words."""
    return re.search("random|shuffle|scramble", tag, re.IGNORECASE) is not None and "#" not in tag


class Accessions:
    """The distinct accessions in a `proteins` column."""

    def __init__(self, proteins: pd.Series) -> None:
        self._list_of_hit, lists = pd.factorize(proteins)
        split = pc.split_pattern(pa.array(lists.astype("str"), pa.large_string()), ";")
        self._lists = len(lists)
        self._list_of_member = np.asarray(pc.list_parent_indices(split))
        self._name_of_member, names = pd.factorize(pd.Series(pc.list_flatten(split), dtype="str"))
        self.names = pd.Series(names, dtype="str").str.replace(_VIRAL_REV, "", regex=True)

    def tagged(self, tag: str) -> np.ndarray:
        return self.names.str.contains(tag, regex=False).to_numpy(bool)

    def decoy_hits(self, tag: str) -> np.ndarray:
        """The hits all of whose proteins carry the tag: one target protein makes a target."""
        untagged = np.bincount(self._list_of_member, ~self.tagged(tag)[self._name_of_member], self._lists)
        return (untagged == 0)[self._list_of_hit]


def find_tags(names: pd.Series, declared: Iterable[str] = ()) -> list[str]:
    """The decoy tags among distinct accessions, likeliest first. A declared one counts only if it occurs."""
    tags = []
    suspects = names[names.str.contains("|".join(_WORDS), case=False)].sort_values()
    step = max(1, len(suspects) // _SAMPLE)
    # A tag is added to an accession, so a protein that is just called SHUFFLE has none.
    sample = [name for name in suspects.iloc[::step].tolist() if not name.isalpha() or "decoy" in name.lower()]
    for pattern in _SET_APART:
        matches = [match for match in map(pattern.search, sample) if match]
        for tag, count in Counter(map(_tag_of, matches)).most_common():
            if count * step >= _least_share(tag, matches) * len(names):
                tags.append(tag)
    run_together = Counter(match[0] for match in map(_RUN_TOGETHER.search, sample) if match)
    for tag, count in run_together.most_common():
        common = count > 1 and count * step >= _LEAST_SHARE_IF_DOUBTFUL * len(names)
        if common or (tag.lower() == "decoy" and not tags):
            tags.append(tag)
    occurring = [tag for tag in declared if tag and names.str.contains(tag, regex=False).any()]
    # MS-GF+ declares XXX and writes XXX_.
    completed = [next((tag for tag in tags if tag.rstrip("_") == each), each) for each in occurring]
    return list(dict.fromkeys(completed + tags))


def _least_share(tag: str, matches: list[re.Match[str]]) -> float:
    """A filtered export has few decoys; but names such as `chr1_random` and `HIV_rev` must not pass for them."""
    if "decoy" in tag.lower():
        return 0.0
    is_prefix = any(_tag_of(match) == tag and match.string[: match.start()][-1:] in ("", "|") for match in matches)
    is_plain = is_prefix or re.search("#|reverse|shuffle|scramble", tag, re.IGNORECASE)
    return _LEAST_SHARE if is_plain else _LEAST_SHARE_IF_DOUBTFUL


def _tag_of(match: re.Match[str]) -> str:
    """The word with the separators that came with it, so that taking it out leaves the target's accession."""
    before, word, after = match["before"], match["word"], match["after"] or ""
    if after.startswith("|") and before:
        after = ""
    if not after:
        return before + word
    return (before if "#" in before or match.start() == 0 else "") + word + after
