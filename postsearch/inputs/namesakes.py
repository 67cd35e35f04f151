"""Telling apart different runs that have one name, such as `ctrl/F01` and `drug/F01`."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import PurePath, PureWindowsPath
from typing import NamedTuple

from postsearch.core.paths import distinct_endings


class NamedRun(NamedTuple):
    names: Collection[str]  # what its rows may have in the column `run`
    file: PurePath  # its result file
    stated: str  # the path that this file gives for its spectra


def distinguishing_prefixes(runs: Sequence[NamedRun]) -> list[str]:
    """What to put before each run's names, ending in `/`; nothing where no other run has any of them."""
    by_name = defaultdict(list)
    for number, run in enumerate(runs):
        for name in run.names:
            by_name[name.casefold()].append(number)
    groups = [set(numbers) for numbers in by_name.values()]
    prefixes = [""] * len(runs)
    for number in range(len(runs)):
        if not prefixes[number]:
            namesakes = _linked(number, groups)
            for other, prefix in zip(namesakes, _prefixes([runs[each] for each in namesakes]), strict=True):
                prefixes[other] = f"{prefix}/" if prefix else ""
    return prefixes


def _linked(number: int, groups: list[set[int]]) -> list[int]:
    found = {number}
    while more := set().union(*(group for group in groups if group & found)) - found:
        found |= more
    return sorted(found)


def _prefixes(runs: list[NamedRun]) -> list[str]:
    """The folder, the folder that the file states, or the file: the first that tells them all apart."""
    stated = [PureWindowsPath(run.stated) for run in runs]
    inner = [path.relative_to(path.anchor) for path in stated]
    whole = [run.file / path.as_posix() for run, path in zip(runs, inner, strict=True)]
    if len(set(whole)) == 1:  # parts of what one file calls one run
        return [""] * len(runs)
    ways: list[Sequence[PurePath]] = [
        [run.file.parent for run in runs],
        [path.parent for path in inner],
        [run.file for run in runs],
    ]
    return distinct_endings(next((paths for paths in ways if len(set(paths)) == len(set(whole))), whole))
