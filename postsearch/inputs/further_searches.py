"""Which search each separate decoy search and each second pass belongs to."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.inputs.fingerprints import compare_likely
from postsearch.inputs.reading import StoredSearch
from postsearch.linking.join import Join, join_queries

_FEW_QUERIES = 10  # a decoy search this small may share no query with its target search
_DECOY_COVER = 0.6  # of the target queries

Decoys = Mapping[StoredSearch, list[StoredSearch]]  # by target search


def compare_searches(search: StoredSearch, other: StoredSearch, settings: Settings) -> Join:
    """Join one search's sampled queries to all queries of another."""
    return join_queries(search.sample(), other.as_scans(), settings.linking, search.info.activation)


def searches_of_same_spectra(
    further: Sequence[StoredSearch], targets: Sequence[StoredSearch], settings: Settings
) -> Iterator[tuple[StoredSearch, dict[StoredSearch, Join]]]:
    """Each further search with the targets that it fits. One that fits none is refused."""
    compare = partial(compare_searches, settings=settings)
    for search, joins in compare_likely(dict.fromkeys(further, targets), StoredSearch.as_scans, compare).items():
        fitting = {target: join for target, join in joins.items() if join.certain}
        fitting = fitting or {target: join for target, join in joins.items() if join.convincing}
        if not fitting and search.queries <= _FEW_QUERIES:
            fitting = {target: compare(search, target) for target in targets if target.info.run == search.info.run}
        if not fitting and (search.hits or search.file.role == "decoys"):
            cause = "its queries match those of no search among the inputs"
            raise input_error(search.file.path, cause, "Pass a search of the same spectra")
        yield search, fitting


def assign_decoys(decoys: Sequence[StoredSearch], targets: Sequence[StoredSearch], settings: Settings) -> Decoys:
    """Give each decoy search to the one target search that it fits best."""
    assigned: Decoys = defaultdict(list)

    def merit(decoy: StoredSearch, item: tuple[StoredSearch, Join]) -> tuple[int, ...]:
        target, join = item
        same_engine, same_name = target.info.engine == decoy.info.engine, target.info.run == decoy.info.run
        same_search = target.info.searched_at == decoy.info.searched_at
        return (
            same_engine,
            same_search,
            not join.other_times,
            join.same_run_name,
            not assigned[target],
            join.joined,
            same_name,
        )

    for decoy, fitting in searches_of_same_spectra(decoys, targets, settings):
        target, _ = max(fitting.items(), key=partial(merit, decoy))
        info, name = target.info, target.file.label
        if decoy.hits and (info.engine, info.score_name) != (decoy.info.engine, decoy.info.score_name):
            cause = f"it is a {decoy.info.engine} search, whose scores cannot compete with {info.engine}'s in {name}"
            raise input_error(decoy.file.path, cause, "Search the decoys with the same engine and settings")
        # A search of merged runs may have a decoy search for each of them.
        if info.decoy_source or any(compare_searches(decoy, other, settings).certain for other in assigned[target]):
            cause = f"{name} has decoys already, and twice the decoys would double the estimated FDR"
            raise input_error(decoy.file.path, cause, "Leave this file out")
        assigned[target].append(decoy)
    return assigned


def warn_of_few_decoys(targets: Sequence[StoredSearch], decoys: Decoys) -> Iterator[str]:
    for target in targets:
        count = sum(decoy.queries for decoy in decoys[target])
        if decoys[target] and count < _DECOY_COVER * target.queries:
            yield (
                f"{target.file.label} has {target.queries:,} queries and its decoy search only {count:,}. "
                "If spectra or weak hits were left out of the decoy search, the true FDR is higher than the estimate."
            )


def refuse_mixed_decoys(targets: Sequence[StoredSearch], decoys: Decoys) -> None:
    searches_in = Counter(target.file for target in targets)
    names: dict[bool, dict[str, None]] = {True: {}, False: {}}
    for target in targets:
        if target.hits:
            name = target.file.label + (f" (run {target.info.run})" if searches_in[target.file] > 1 else "")
            names[bool(target.info.decoy_source or decoys[target])][name] = None
    if names[True] and names[False]:
        raise PostsearchError(
            f"Searches with decoys ({listed(names[True], 10)}) and without ({listed(names[False], 10)}) "
            "cannot share one FDR. Run them apart, give a separate decoy search with --decoys, "
            "or name the decoys' mark with --decoy-tag."
        )
