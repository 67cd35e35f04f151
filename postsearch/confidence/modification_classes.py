"""The modification class of a hit: unmodified, phospho, glyco, ..."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from postsearch.chemistry.fixed import SAME_MASS, list_modifications
from postsearch.chemistry.modifications import Modification, is_glycan
from postsearch.chemistry.unimod import entry_named
from postsearch.core.search import SearchInfo
from postsearch.core.settings.confidence import UNMODIFIED, ConfidenceSettings

_OTHER = "other"


def class_names(settings: ConfidenceSettings) -> list[str]:
    """In order of precedence; `modification_classes` returns positions in this list."""
    return list(dict.fromkeys([*settings.modification_classes, _OTHER, UNMODIFIED]))


def modification_classes(hits: pd.DataFrame, searches: list[SearchInfo], settings: ConfidenceSettings) -> np.ndarray:
    """From the hits' `sequence`, `modifications` and `search`. Fixed modifications count as none."""
    names, searched = class_names(settings), [info.modifications for info in searches]
    row, which, fixed, distinct = list_modifications(
        hits["sequence"], hits["modifications"], hits["search"].to_numpy(), searched
    )
    class_of = np.array([names.index(_class_of(each, settings)) for each in distinct], np.int64)
    classes = np.full(len(hits), names.index(UNMODIFIED), np.int64)
    np.minimum.at(classes, row[~fixed], class_of[which[~fixed]])
    return classes


def _class_of(modification: Modification, settings: ConfidenceSettings) -> str:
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
        return abs(float(pattern) - modification.mass) <= SAME_MASS
    except ValueError:
        entry = entry_named(pattern) if name else None
        return fnmatchcase(name.lower(), pattern) or (entry is not None and entry.name == name)


def _is_label(name: str) -> bool:
    entry = entry_named(name) if name else None
    return entry is not None and all(rule.classification == "Isotopic label" for rule in entry.specificities)
