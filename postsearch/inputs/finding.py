"""Finding each search's spectra. Names only say where to look first; precursor m/z decides."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.settings import Settings
from postsearch.inputs.files import InputFile, Inputs
from postsearch.inputs.fingerprints import compare_likely
from postsearch.inputs.reading import CachedFiles, StoredSearch
from postsearch.linking.activation import activation_in_name, presumed
from postsearch.linking.join import Join, join_queries
from postsearch.linking.join_rules import NEARLY_ALL

Files = dict[StoredSearch, list[InputFile]]
# For each search some spectrum files, and how the sample of its queries joins each.
Joins = dict[StoredSearch, dict[InputFile, Join]]
Compare = Callable[[StoredSearch, InputFile], Join]


def find_spectra(
    searches: list[StoredSearch],
    look_alikes: Sequence[tuple[StoredSearch, StoredSearch]],
    inputs: Inputs,
    cached: CachedFiles,
    settings: Settings,
) -> tuple[Files, Joins]:
    """Each search's spectrum files, and all the comparisons that were made.

    It looks at the given files of the search's name, at the others that the user named, beside the result file,
    and at the rest of the given folders. A file is read only once a search needs to look at it.
    """

    @cache
    def compare(search: StoredSearch, file: InputFile) -> Join:
        scans = presumed(cached.scans(file), activation_in_name(file.path.name))
        return join_queries(search.sample(), scans, settings.linking, search.info.activation)

    chosen: Joins = {search: {} for search in searches}
    compared: Joins = {search: {} for search in searches}
    given = inputs.of_role("spectra")  # a file found beside one result is no candidate for the others

    def look_at(candidates: Files, unshared: bool = False) -> Joins:
        cached.read([], optional=[file for files in candidates.values() for file in files])
        readable = {search: [file for file in files if file in cached] for search, files in candidates.items()}
        joins = compare_likely(readable, cached.scans, compare)
        for search, own in joins.items():
            compared[search] |= own
        return _add_best(chosen, _certain(joins), unshared)

    chosen = look_at(_of_same_name(searches, given))
    chosen = look_at(_named_by_user(chosen, given))
    beside = {
        search: inputs.spectra_beside(search.file.path, search.run_names, search.info.spectrum_files)
        for search in _lacking_spectra(chosen)
    }
    chosen = look_at(beside)
    chosen = look_at(dict.fromkeys(_lacking_spectra(chosen), given), unshared=True)
    chosen = _add_best(chosen, _doubtful(chosen, compared))
    inputs.warnings += _warn_of_doubts(chosen)
    inputs.warnings += _check_files_beside(beside, chosen, compared, cached)
    for first, second in look_alikes:
        chosen |= _one_copy(first, second, chosen, compare)
    return {search: list(files) for search, files in chosen.items()}, compared


def explain_unused(file: InputFile, files: Files, compared: Joins) -> str:
    """The warning for a file that the user named and that repeats spectra already found. Any other is refused."""
    search, join = _closest(file, compared)
    if not join.convincing:
        raise _mismatch(file, search, join)
    chosen = ", ".join(other.label for other in files[search]) or search.file.label
    holds = f"the precursors of {chosen}, but {_doubt(join)}" if join.doubtful else f"the same spectra as {chosen}"
    return f"{file.label} holds {holds}, and was not used."


def _of_same_name(searches: list[StoredSearch], given: list[InputFile]) -> Files:
    return {search: [file for file in given if file.run_name in search.run_names] for search in searches}


def _named_by_user(chosen: Joins, given: list[InputFile]) -> Files:
    """A search that has its spectra may still gain a small part, but not from another search's file."""
    named, taken = [file for file in given if file.named], _taken(chosen)
    free = [file for file in named if file not in taken]
    return dict.fromkeys(chosen, free) | dict.fromkeys(_lacking_spectra(chosen), named)


def _lacking_spectra(chosen: Joins) -> list[StoredSearch]:
    found = {search: _found(joins) for search, joins in chosen.items()}
    return [search for search, flags in found.items() if flags.sum() < NEARLY_ALL * len(flags)]


def _taken(chosen: Joins) -> set[InputFile]:
    return {file for joins in chosen.values() for file in joins}


def _found(joins: Mapping[InputFile, Join]) -> np.ndarray:
    """Which of the sampled queries have a scan in any of these files."""
    return np.atleast_1d(np.any([join.rows >= 0 for join in joins.values()], axis=0))


def _certain(joins: Joins) -> Joins:
    """The joins that leave no doubt. A search without queries can only go by name."""
    return {
        search: {
            file: join
            for file, join in own.items()
            if join.certain or (len(join.rows) == 0 and file.run_name in search.run_names)
        }
        for search, own in joins.items()
    }


def _doubtful(chosen: Joins, compared: Joins) -> Joins:
    """For searches that found nothing better, the doubtful files that bear their name or else are nobody's."""
    taken, offers = _taken(chosen), {}
    for search, joins in compared.items():
        if not (chosen[search] or search.has_spectra):
            doubtful = [file for file, join in joins.items() if join.convincing and join.doubtful]
            by_name = [file for file in doubtful if file.run_name in search.run_names]
            offers[search] = {file: joins[file] for file in by_name or doubtful if by_name or file not in taken}
    return offers


def _add_best(chosen: Joins, offers: Joins, unshared: bool = False) -> Joins:
    """Add to each search's files those offered that bring mostly new scans.

    With `unshared`, another search's file goes only to a search that has no spectra at all.
    """
    chosen, taken = {search: dict(joins) for search, joins in chosen.items()}, _taken(chosen)
    for search, offered in offers.items():
        own = chosen[search]
        if unshared and (own or search.has_spectra):
            offered = {file: join for file, join in offered.items() if file not in taken}
        found = _found(own)
        for file, join in _best_first(search, offered, taken):
            if not own or np.count_nonzero((join.rows >= 0) & ~found) > 0.5 * join.joined:
                own[file], found = join, found | (join.rows >= 0)
        taken.update(own)
    return chosen


def _best_first(
    search: StoredSearch, joins: dict[InputFile, Join], taken: set[InputFile]
) -> list[tuple[InputFile, Join]]:
    """Of equally good files, one that another search has comes first, then the very file that was searched."""
    enough = NEARLY_ALL * max((join.joined for join in joins.values()), default=0)

    def faults(item: tuple[InputFile, Join]) -> tuple[float, ...]:
        file, join = item
        was_searched = any(name.lower().endswith(file.path.name.lower()) for name in search.info.spectrum_files)
        return -min(join.joined, enough), join.other_times, file not in taken, not was_searched

    return sorted(joins.items(), key=faults)


def _one_copy(first: StoredSearch, second: StoredSearch, chosen: Joins, compare: Compare) -> Joins:
    """Searches of the same spectra use one copy of them, whichever found it, lest precursors count twice."""
    checksums = [{file.checksum for file in chosen[search]} for search in (first, second)]
    are_replicates = first.info.engine == second.info.engine and all(checksums) and checksums[0] != checksums[1]
    if not (are_replicates or chosen[first].keys() & chosen[second].keys()):
        for giver, taker in ((first, second), (second, first)):
            joins = {file: compare(taker, file) for file in chosen[giver]}
            joined = sum(join.joined for join in joins.values() if join.certain and not join.other_times)
            if joined and joined >= NEARLY_ALL * _found(chosen[taker]).sum():
                return {taker: joins}
    return {}


def _warn_of_doubts(chosen: Joins) -> list[str]:
    return [
        f"{file.label} holds the precursors of {search.file.label}, but {_doubt(join)}. "
        "It was used: check that it is the peak list that was searched."
        for search, joins in chosen.items()
        for file, join in joins.items()
        if join.doubtful
    ]


def _check_files_beside(beside: Files, chosen: Joins, compared: Joins, cached: CachedFiles) -> Iterator[str]:
    """A file that bears a search's name and is nobody's spectra stops the run, unless the search has others."""
    fitting = {file for joins in compared.values() for file, join in joins.items() if join.convincing}
    wrong = {file for joins in compared.values() for file in joins} - fitting - _taken(chosen)
    for search, files in beside.items():
        for file in files:
            fault = _mismatch(file, *_closest(file, compared)) if file in wrong else cached.unreadable.get(file)
            if fault and not (chosen[search] or search.has_spectra):
                raise fault
            if fault:
                yield f"Not used: {fault}"


def _closest(file: InputFile, compared: Joins) -> tuple[StoredSearch, Join]:
    joins = [(search, own[file]) for search, own in compared.items() if file in own]
    return max(joins, key=lambda item: (item[1].convincing, item[1].named))


def _mismatch(file: InputFile, search: StoredSearch, join: Join) -> PostsearchError:
    if join.named:
        reason = f"by {join.rule}, precursor m/z agrees for only {join.agreeing:,} of {join.named:,} queries"
    else:
        reason = "no title, scan number, position or retention time matches, so precursor m/z confirms none"
    cause = f"these spectra belong to another run than {search.file.label} ({reason})"
    return input_error(file.path, cause, "Pass the peak list that was searched, and move or leave out this one")


def _doubt(join: Join) -> str:
    return "in scans of another activation than was searched" if join.other_method else "at other retention times"
