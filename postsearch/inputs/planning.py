"""Sorting searches and spectrum files into runs: the units that can be worked on apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

from postsearch.core.settings import Settings
from postsearch.inputs import further_searches
from postsearch.inputs.blank_runs import share_decoy_marks
from postsearch.inputs.copies import dispensable_exports, split_decoy_halves, without_copies
from postsearch.inputs.files import InputFile, Inputs
from postsearch.inputs.finding import Files, explain_unused, find_spectra
from postsearch.inputs.namesakes import NamedRun, distinguishing_prefixes
from postsearch.inputs.reading import CachedFiles, StoredSearch
from postsearch.linking.paired_files import ScanFile, find_paired_files
from postsearch.readers.source import run_name

_MOST_OF_ONE_NAME = 12

Member = StoredSearch | InputFile


@dataclass
class PlannedSearch:
    stored: StoredSearch
    spectrum_files: list[str]  # labels, as in `RunPlan.spectra`
    decoys: list[StoredSearch]


@dataclass
class RunPlan:
    searches: list[PlannedSearch]
    spectra: dict[str, Path]  # by label: where the cache has them
    files: list[InputFile]  # the spectrum files themselves
    second_pass: list[StoredSearch]
    prefix: str = ""  # goes before its run names, where another run has the same

    @property
    def name(self) -> str:
        return self.prefix + self.searches[0].stored.info.run

    @property
    def has_spectra(self) -> bool:
        return bool(self.spectra) or any(planned.stored.has_spectra for planned in self.searches)


def plan_runs(inputs: Inputs, cached: CachedFiles, settings: Settings) -> list[RunPlan]:
    """A run is the searches that share spectra, with their spectrum files, decoy searches and second passes."""
    read = without_copies(_read_searches(inputs, cached), settings, inputs.warnings)
    searches, decoy_halves = split_decoy_halves(read)
    found = [file for file in inputs.of_role("spectra") if not file.named]
    look_alikes = _look_alikes(searches)
    files, compared = find_spectra(searches, look_alikes, inputs, cached, settings)
    inputs.label_namesakes()
    links: list[tuple[Member, Member]] = [(search, file) for search in searches for file in files[search]]
    links += [
        (first, second)
        for first, second in look_alikes
        if not (files[first] and files[second]) and further_searches.compare_searches(second, first, settings).certain
    ]
    pairs = _paired_files(files, inputs, cached, settings)
    files = _with_unsearched_partners(files, pairs)
    used = {file for own in files.values() for file in own}
    unused = [file for file in inputs.of_role("spectra") if file.named and file not in used]
    inputs.warnings += [explain_unused(file, files, compared) for file in unused]
    inputs.warn_of_unused([file for file in found if file not in used and not _is_mentioned(file, inputs.warnings)])

    runs = list(connected(searches, [*links, *pairs]))
    targets = [member for members in runs for member in members if isinstance(member, StoredSearch)]
    decoys = further_searches.assign_decoys(
        [*cached.searches(*inputs.of_role("decoys")), *decoy_halves], targets, settings
    )
    second_passes = cached.searches(*inputs.of_role("second_pass"))
    fitted = dict(further_searches.searches_of_same_spectra(second_passes, targets, settings))
    inputs.warnings += further_searches.warn_of_few_decoys(targets, decoys)
    inputs.warnings += share_decoy_marks([target for target in targets if not decoys[target]], settings)
    further_searches.refuse_mixed_decoys(targets, decoys)

    def plan(members: list[Member]) -> RunPlan:
        labels = unique_labels([member for member in members if isinstance(member, InputFile)])
        own = [member for member in members if isinstance(member, StoredSearch)]
        return RunPlan(
            [PlannedSearch(search, [labels[file] for file in files[search]], decoys[search]) for search in own],
            {label: cached.spectra_stem(file) for file, label in labels.items()},
            list(labels),
            [second for second in second_passes if fitted[second].keys() & own],
        )

    plans = [plan(members) for members in runs]
    for one, prefix in zip(plans, distinguishing_prefixes([_named(one) for one in plans]), strict=True):
        one.prefix = prefix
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
    """The files' labels, numbered where two are the same."""
    labels = [file.label for file in files]
    return {
        file: file.label if labels.count(file.label) == 1 else f"{number}/{file.label}"
        for number, file in enumerate(files, start=1)
    }


def _is_mentioned(file: InputFile, warnings: list[str]) -> bool:
    return any(warning.startswith(f"Not used: {file.shown}") for warning in warnings)


def _named(plan: RunPlan) -> NamedRun:
    """A row's run is the search's, unless the search spans several spectrum files or raw runs."""
    searches = [planned.stored for planned in plan.searches]
    names = {name for search in searches for name in search.raw_runs or [search.info.run]}
    names |= {run_name(label) for one in plan.searches if len(one.spectrum_files) > 1 for label in one.spectrum_files}
    return NamedRun(names, searches[0].file.place, next(iter(searches[0].info.spectrum_files), ""))


def _read_searches(inputs: Inputs, cached: CachedFiles) -> list[StoredSearch]:
    """Read the result files and the spectra that the user named. A search that is given twice counts once."""
    results = inputs.of_role("results")
    # Any workbook looks like a result from outside, so one in a folder may prove to be unrelated.
    doubtful = [file for file in results if not file.named and file.format.module_name == "workbook"]
    doubtful += dispensable_exports([file for file in results if file not in doubtful])
    named_spectra = [file for file in inputs.of_role("spectra") if file.named]
    sure = [file for file in inputs.of_role("results", "decoys", "second_pass") if file not in doubtful]
    cached.read([*sure, *named_spectra], optional=doubtful)
    inputs.warnings += [f"Not used: {cached.unreadable[file]}" for file in doubtful if file in cached.unreadable]

    searches = []
    first_seen: dict[object, StoredSearch] = {}
    for search in cached.searches(*(file for file in results if file in cached)):
        file = search.file
        earlier = first_seen.setdefault(search.checksum if search.hits else (file.checksum, search.number), search)
        if earlier.file is file:
            searches.append(search)
        else:
            inputs.warnings.append(f"{file.shown} repeats the search in {earlier.file.shown}, which counts once.")
    if not searches:
        cure = "Add the search engine's result file; to judge spectra alone, use `postsearch triage`"
        raise inputs.nothing_found("search result", cure)
    return searches


def _look_alikes(searches: list[StoredSearch]) -> list[tuple[StoredSearch, StoredSearch]]:
    """Searches that may be of the same spectra, as they share a run name or titles."""
    sharing = defaultdict(list)
    for search in searches:
        names = {run_name(name).lower() for name in (search.info.run, *search.info.spectrum_files)}
        for key in (*sorted(names), *search.title_hashes):
            sharing[key].append(search)
    # A name that many searches share is a stock name, such as that of a temporary peak list.
    groups = [group for key, group in sharing.items() if isinstance(key, int) or len(group) <= _MOST_OF_ONE_NAME]
    return list(dict.fromkeys(pair for group in groups for pair in combinations(group, 2)))


def _paired_files(files: Files, inputs: Inputs, cached: CachedFiles, settings: Settings) -> list[tuple[Member, Member]]:
    """The CAD file and the ExD file of each run that has two. Either may be a result file that holds its spectra."""
    searched = {file: search.info.activation for search, own in files.items() for file in own}
    members: dict[Member, ScanFile] = {
        file: ScanFile(file.label, searched.get(file, ""), partial(cached.scans, file))
        for file in (*searched, *inputs.of_role("spectra"))
        if file in cached
    }
    for search, own in files.items():
        if search.has_spectra and not own:
            name = run_name((*search.info.spectrum_files, search.info.run)[0])
            members[search] = ScanFile(name, search.info.activation, search.embedded_scans)
    return find_paired_files(members, settings.linking)


def _with_unsearched_partners(files: Files, pairs: list[tuple[Member, Member]]) -> Files:
    """The file of a pair that was not searched goes to the searches of the other."""
    searched = {file for own in files.values() for file in own}
    partners = {
        member: partner
        for member, partner in (*pairs, *(pair[::-1] for pair in pairs))
        if isinstance(partner, InputFile) and partner not in searched
    }
    return {
        search: own + [partners[member] for member in (search, *own) if member in partners]
        for search, own in files.items()
    }
