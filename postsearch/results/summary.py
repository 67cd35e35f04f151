"""What summary.json holds, for each command. Its keys are promised to users; docs/output.md describes them."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from postsearch.confidence.revalidation import Revalidation
from postsearch.confidence.sites.summary import SiteSummary
from postsearch.confidence.summary import ConfidenceSummary
from postsearch.core.errors import input_error
from postsearch.core.own_folders import SUMMARY, read_summary
from postsearch.core.record import Record
from postsearch.core.search import SearchInfo
from postsearch.core.version import OUTPUT_FORMAT_VERSION, __version__

_LIBRARIES = ("numpy", "pandas", "numba", "scikit-learn", "pyarrow", "lxml", "psims")


def _versions() -> dict[str, str]:
    return {"postsearch": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}


class Summary(Record):
    """What every command's summary starts with. `staging.write_summary` ends it with the list of `files`."""

    format_version: int = OUTPUT_FORMAT_VERSION
    command: str
    versions: dict[str, str] = Field(default_factory=_versions)
    warnings: list[str] = Field(default_factory=list)


class InputRecord(Record):
    path: str
    role: str
    format: str
    bytes: int
    sha256: str


class SearchRecord(SearchInfo, Record):
    file: str
    queries: int
    queries_with_hits: int
    joined: int  # queries with a hit whose spectrum was found
    join_rule: str
    run_index: int


class RunFacts(Record):
    """What the evidence methods found out about a run. Only the facts that are read back are declared."""

    tag_tolerance: float | None = None
    high_resolution: bool | None = None
    precursor_offset_ppm: float | None = None
    ms2_scales: list[str] = Field(default_factory=list)


class _Run(Record):
    name: str
    precursors: int
    cad_tolerance: str
    exd_tolerance: str


class RunRecord(_Run):
    spectrum_files: list[str]
    ms3_tolerance: str
    facts: RunFacts
    first_precursor: int


class Counts(Record):
    spectra: int
    queries: int
    queries_with_hits: int
    joined: int
    hits: int
    decoy_hits: int
    precursors: int
    pairs: int
    ms3_scans: int
    psms: int
    peptides: int
    proteins: int
    leads: int = 0

    def by_list(self) -> dict[str, int]:
        """The length of each list, under the noun for one of its rows."""
        return {"PSM": self.psms, "peptide": self.peptides, "protein group": self.proteins}


class CacheUse(Record):
    files_reused: int
    runs_reused: int


class ExperimentSummary(Summary):
    """Of `run` and `demo`."""

    command: str = "run"
    inputs: list[InputRecord]
    settings: dict[str, Any]  # `OutputFolder.settings` has them typed
    searches: list[SearchRecord]
    runs: list[RunRecord]
    counts: Counts
    confidence: ConfidenceSummary
    revalidation: Revalidation | None = None  # where the inputs record their authors' verdicts
    sites: SiteSummary | None = None  # None in a folder of the first release
    notes: list[str]
    cache: CacheUse
    timings: dict[str, float] = Field(default_factory=dict)  # seconds by step


class TriagedRun(_Run):
    facts: dict[str, Any]
    peak_lists: dict[str, int]  # spectra by file name


class TriageCounts(Record):
    precursors: int
    pairs: int
    sequence_tags: int
    repeats: int
    worth_searching: int


class TriageSummary(Summary):
    command: str = "triage"
    inputs: list[InputRecord]
    settings: dict[str, Any]
    runs: list[TriagedRun]
    counts: TriageCounts


class ComparedFolder(Record):
    name: str
    path: str
    engines: list[str]
    score: str
    fdr: float | None
    psms: int
    alone: int  # PSMs that no other folder has


class OverlapCounts(Record):
    identifications: int
    in_all: int
    disputed_spectra: int


class CompareSummary(Summary):
    command: str = "compare"
    folders: list[ComparedFolder]
    counts: OverlapCounts


def load_summary(folder: Path) -> ExperimentSummary:
    """The summary of a folder that `run` or `demo` wrote. No other file is opened."""
    stored = read_summary(folder)
    if stored is None or stored.get("command") not in ("run", "demo"):
        raise input_error(folder, "it is not the output of `postsearch run`", "Pass the folder that --out named")
    if stored["format_version"] > OUTPUT_FORMAT_VERSION:
        raise input_error(folder, "it was written by a later postsearch", "Upgrade postsearch")
    try:
        return ExperimentSummary.model_validate(stored)
    except ValidationError as error:
        cause = f"its entry {'.'.join(map(str, error.errors()[0]['loc']))} is missing or damaged"
        raise input_error(folder / SUMMARY, cause, "Run postsearch again to write it anew") from None
