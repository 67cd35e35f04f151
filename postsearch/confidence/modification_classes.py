"""The modification class of a hit: unmodified, phospho, glyco, ..."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.chemistry.modifications import C_TERM, N_TERM, Modification, decode, is_glycan
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.core.settings.confidence import UNMODIFIED, ConfidenceSettings
from postsearch.readers.columns import arrow_text

_OTHER = "other"
_SAME_MASS = 0.005


def class_names(settings: ConfidenceSettings) -> list[str]:
    """In order of precedence; `modification_classes` returns positions in this list."""
    return list(dict.fromkeys([*settings.modification_classes, _OTHER, UNMODIFIED]))


def modification_classes(
    modifications: pd.Series, search: np.ndarray, searches: list[SearchInfo], settings: ConfidenceSettings
) -> np.ndarray:
    names = class_names(settings)
    classes = np.full(len(modifications), names.index(UNMODIFIED), np.int64)
    lists = pc.split_pattern(arrow_text(modifications), ";")
    rows = pc.list_parent_indices(lists).to_numpy()
    words = pc.dictionary_encode(pc.list_flatten(lists))
    word, found = words.indices.to_numpy(), [decode(text) for text in words.dictionary.to_pylist()]

    # Most experiments repeat one set of searched modifications over all their runs.
    setup, _ = pd.factorize(pd.Series([repr(info.modifications) for info in searches], dtype="str"))
    for number, first in zip(*np.unique(setup, return_index=True), strict=True):
        searched = searches[first].modifications
        of_word = [names.index(_class_of(one[0], searched, settings) if one else UNMODIFIED) for one in found]
        here = setup[search[rows]] == number
        np.minimum.at(classes, rows[here], np.array(of_word, np.int64)[word[here]])
    return classes


def is_fixed(modification: Modification, searched: list[SearchedModification]) -> bool:
    """Whether the search put this shift on every such site. One that is variable on another residue is not."""
    terminus = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE}.get(modification.position)
    alike = [entry for entry in searched if abs(entry.mass - modification.mass) <= _SAME_MASS]
    same_site = [entry for entry in alike if (entry.site == terminus if terminus else len(entry.site) == 1)]
    return bool(alike) and all(entry.fixed for entry in same_site or alike)


def _class_of(modification: Modification, searched: list[SearchedModification], settings: ConfidenceSettings) -> str:
    if is_fixed(modification, searched):
        return UNMODIFIED
    # A name that the user put in a class wins over the default list of what counts as unmodified, and the reverse.
    classes, unmodified = list(settings.modification_classes.items()), [(UNMODIFIED, settings.unmodified)]
    default_classes = settings.modification_classes == ConfidenceSettings().modification_classes
    for name, patterns in unmodified + classes if default_classes else classes + unmodified:
        if any(_fits(modification, pattern) for pattern in patterns):
            return name
    return _OTHER


def _fits(modification: Modification, pattern: str) -> bool:
    pattern, name = pattern.strip().lower(), modification.name
    if pattern == "glycans":
        return is_glycan(name)
    if pattern == "labels":
        return _is_label(name)
    try:
        return abs(float(pattern) - modification.mass) <= _SAME_MASS
    except ValueError:
        entry = entry_named(pattern) if name else None
        return fnmatchcase(name.lower(), pattern) or (entry is not None and entry.name == name)


def _is_label(name: str) -> bool:
    entry = entry_named(name) if name else None
    return entry is not None and all(rule.classification == "Isotopic label" for rule in entry.specificities)
