"""Sorting searches and spectrum files into runs: the units that can be worked on apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.hashing import hash_text
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.inputs.files import InputFile, Inputs
from postsearch.inputs.finding import SpectrumFinder
from postsearch.inputs.reading import Library, StoredSearch
from postsearch.linking.activation import presumed
from postsearch.linking.join import Join, join_queries
from postsearch.linking.queries import queries_as_scans
from postsearch.linking.twins import Acquisition, find_twins
from postsearch.readers.source import run_name

_TITLE_MARKS = 12
_FEW_QUERIES = 10  # a decoy search this small may share no query with its target search
_DECOY_COVER = 0.6  # of the target queries

Member = StoredSearch | InputFile


@dataclass
class PlannedSearch:
    stored: StoredSearch
    spectrum_files: list[str]
    decoys: list[StoredSearch] = field(default_factory=list)


@dataclass
class RunPlan:
    searches: list[PlannedSearch]
    spectra: dict[str, Path]  # by label: where the cache has them
    files: list[InputFile]  # the spectrum files themselves
    second_pass: list[StoredSearch] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.searches[0].stored.info.run


class _Fit(NamedTuple):
    """How a decoy search or a second pass joins one of the searches."""

    join: Join
    plan: RunPlan
    planned: PlannedSearch


def plan_runs(inputs: Inputs, library: Library, settings: Settings) -> list[RunPlan]:
    searches = _read_searches(inputs, library)
    finder = SpectrumFinder(searches, inputs, library, settings)
    finder.find()
    links: list[tuple[Member, Member]] = []
    for first, second in _look_alikes(searches):
        finder.share(first, second)
        if not (finder.files[first] and finder.files[second]) and _join_searches(second, first, settings).certain:
            links.append((first, second))
    alone = [search for search in searches if not finder.files[search]]
    links = [*((search, file) for search, files in finder.files.items() for file in files), *links]
    links += _twins(alone, finder, inputs, library, settings)

    used = finder.used
    for file in inputs.of_role("spectra"):
        if file.named and file not in used:
            finder.explain_unused(file)
    plans = []
    for members in connected(searches, links):
        files = [member for member in members if isinstance(member, InputFile)]
        labels = unique_labels(files)
        planned = [
            PlannedSearch(member, [labels[file] for file in finder.files[member]])
            for member in members
            if isinstance(member, StoredSearch)
        ]
        plans.append(RunPlan(planned, {labels[file]: library.spectra_stem(file) for file in files}, files))
    _attach_further_searches(plans, inputs, library, settings)
    _refuse_mixed_decoys([search for plan in plans for search in plan.searches])
    return plans


def files_used(plans: list[RunPlan]) -> list[InputFile]:
    searches = [search for plan in plans for planned in plan.searches for search in (planned.stored, *planned.decoys)]
    searches += [search for plan in plans for search in plan.second_pass]
    return list(
        dict.fromkeys([*(search.file for search in searches), *(file for plan in plans for file in plan.files)])
    )


def connected(roots: Sequence[Member], links: Iterable[tuple[Member, Member]]) -> Iterator[list[Member]]:
    """The groups that the links make, in the order of `roots`."""
    neighbours = defaultdict(list)
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    seen: set[Member] = set()
    for root in roots:
        if root not in seen:
            members = [root]
            seen.add(root)
            for member in members:
                new = [other for other in dict.fromkeys(neighbours[member]) if other not in seen]
                seen.update(new)
                members += new
            yield members


def unique_labels(files: Sequence[InputFile]) -> dict[InputFile, str]:
    labels = [file.label for file in files]
    return {
        file: file.label if labels.count(file.label) == 1 else f"{number}/{file.label}"
        for number, file in enumerate(files, start=1)
    }


def _read_searches(inputs: Inputs, library: Library) -> list[StoredSearch]:
    results = inputs.of_role("results")
    # Any workbook looks like a Prospector report from outside, so one in a folder may prove to be unrelated.
    doubtful = [file for file in results if not file.named and file.format.module_name == "prospector.workbook"]
    named_spectra = [file for file in inputs.of_role("spectra") if file.named]
    sure = [file for file in inputs.of_role("results", "decoys", "second_pass") if file not in doubtful]
    library.read([*sure, *named_spectra], optional=doubtful)
    inputs.warnings += [f"Not used: {library.unreadable[file]}" for file in doubtful if file in library.unreadable]

    searches = []
    first_seen: dict[object, StoredSearch] = {}
    for file in results:
        for search in library.searches(file) if file in library.entries else ():
            earlier = first_seen.setdefault(
                search.fingerprint if search.hits else (file.checksum, search.number), search
            )
            if earlier.file is file:
                searches.append(search)
            else:
                inputs.warnings.append(f"{file.path} repeats the search in {earlier.file.path}, which counts once.")
    if not searches:
        given = ", ".join(str(file.path) for file in inputs.files[:5]) or "the input"
        cure = "Add the search engine's result file; to judge spectra alone, use `postsearch triage`"
        raise input_error(given, "no search result was found there", cure)
    return searches


def _join_searches(search: StoredSearch, other: StoredSearch, settings: Settings) -> Join:
    """Join one search's sampled queries to all queries of another."""
    scans = presumed(queries_as_scans(other.all_queries()).table, other.info.activation)
    return join_queries(search.sample(), scans, settings.linking, search.info.activation)


def _look_alikes(searches: list[StoredSearch]) -> Iterator[tuple[StoredSearch, StoredSearch]]:
    """Searches that may be of the same spectra, as they share a run name or titles."""
    if len(searches) < 2:
        return
    sharing = defaultdict(list)
    for search in searches:
        sample = search.sample()
        marks = hash_text(sample["spectrum"].str.strip() + " " + sample["precursor_mz"].round(1).astype("str"))
        names = {run_name(name).lower() for name in (search.info.run, *search.info.spectrum_files)}
        for key in (*sorted(names), *np.unique(marks)[:_TITLE_MARKS].tolist()):
            sharing[key].append(search)
    # A name that many searches share is a stock name, such as that of a temporary peak list.
    groups = [group for key, group in sharing.items() if isinstance(key, int) or len(group) <= _TITLE_MARKS]
    yield from dict.fromkeys(pair for group in groups for pair in combinations(group, 2))


def _twins(
    alone: list[StoredSearch], finder: SpectrumFinder, inputs: Inputs, library: Library, settings: Settings
) -> list[tuple[Member, Member]]:
    """A run's CAD file and its ExD file. One that was not searched becomes its twin's searches' as well."""
    searched = {file: search.info.activation for search, files in finder.files.items() for file in files}
    spare = [file for file in inputs.of_role("spectra") if file in library.entries and file not in searched]
    members: list[Member] = [*searched, *spare, *(search for search in alone if search.has_spectra)]

    def acquisition(member: Member) -> Acquisition:
        if isinstance(member, StoredSearch):
            name = (*member.info.spectrum_files, member.info.run)[0]
            return Acquisition(run_name(name), member.info.activation, member.embedded_scans)
        return Acquisition(member.label, searched.get(member, ""), partial(finder.scans, member))

    links = []
    for cad, exd in find_twins([acquisition(member) for member in members], settings.linking):
        links.append((members[cad], members[exd]))
        for twin, other in ((members[cad], members[exd]), (members[exd], members[cad])):
            if isinstance(twin, InputFile) and twin in spare:
                for search, files in finder.files.items():
                    if other in files or other is search:
                        files.append(twin)
    return links


def _attach_further_searches(plans: list[RunPlan], inputs: Inputs, library: Library, settings: Settings) -> None:
    """Give each decoy search to the search that it fits best, and each second pass to every run that it fits."""
    targets = [(plan, planned) for plan in plans for planned in plan.searches]
    for file in inputs.of_role("decoys", "second_pass"):
        for further in library.searches(file):
            joins = [_join_searches(further, planned.stored, settings) for _, planned in targets]
            fits = [_Fit(join, *target) for join, target in zip(joins, targets, strict=True)]
            fitting = [fit for fit in fits if fit.join.certain] or [fit for fit in fits if fit.join.convincing]
            if not fitting and len(further.sample()) <= _FEW_QUERIES:
                fitting = [fit for fit in fits if fit.planned.stored.info.run == further.info.run]
            if not fitting and (further.hits or file.role == "decoys"):
                cause = "its queries match those of no search among the inputs"
                raise input_error(file.path, cause, "Pass a search of the same spectra")
            if file.role == "decoys":
                _attach_decoys(further, fitting, settings)
                continue
            for plan in {id(fit.plan): fit.plan for fit in fitting}.values():
                plan.second_pass.append(further)
    inputs.warnings += [warning for _, planned in targets for warning in _missing_decoys(planned)]


def _attach_decoys(decoy: StoredSearch, fitting: list[_Fit], settings: Settings) -> None:
    def merit(fit: _Fit) -> tuple[bool | int, ...]:
        info, join = fit.planned.stored.info, fit.join
        same_engine, same_name = info.engine == decoy.info.engine, info.run == decoy.info.run
        return same_engine, not join.other_times, join.same_run_name, not fit.planned.decoys, join.joined, same_name

    target = max(fitting, key=merit).planned
    info, name = target.stored.info, target.stored.file.label
    if decoy.hits and (info.engine, info.score_name) != (decoy.info.engine, decoy.info.score_name):
        cause = f"it is a {decoy.info.engine} search, whose scores cannot compete with {info.engine}'s in {name}"
        raise input_error(decoy.file.path, cause, "Search the decoys with the same engine and settings")
    # A search of merged runs may have a decoy search for each of them.
    if info.decoy_source or any(_join_searches(decoy, other, settings).certain for other in target.decoys):
        cause = f"{name} has decoys already, and twice the decoys would double the estimated FDR"
        raise input_error(decoy.file.path, cause, "Leave this file out")
    target.decoys.append(decoy)


def _missing_decoys(planned: PlannedSearch) -> Iterator[str]:
    if not planned.decoys:
        return
    targets, *decoys = (len(search.all_queries()) for search in (planned.stored, *planned.decoys))
    if sum(decoys) < _DECOY_COVER * targets:
        yield (
            f"{planned.stored.file.label} has {targets:,} queries and its decoy search only {sum(decoys):,}. "
            "If spectra or weak hits were left out of the decoy search, the true FDR is higher than the estimate."
        )


def _refuse_mixed_decoys(searches: list[PlannedSearch]) -> None:
    names: dict[bool, dict[str, None]] = {True: {}, False: {}}
    for search in searches:
        stored = search.stored
        if stored.hits:
            several = sum(other.stored.file is stored.file for other in searches) > 1
            name = f"{stored.file.label} (run {stored.info.run})" if several else stored.file.label
            names[bool(stored.info.decoy_source or search.decoys)][name] = None
    if names[True] and names[False]:
        raise PostsearchError(
            f"Searches with decoys ({listed(names[True], 10)}) and without ({listed(names[False], 10)}) "
            "cannot share one FDR. Run them apart, give a separate decoy search with --decoys, "
            "or name the decoys' mark with --decoy-tag."
        )
