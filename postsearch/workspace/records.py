"""What a workspace remembers about each run. These models are stored, so a change needs a new format version."""

from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

WORKSPACE_FORMAT_VERSION = 1

State = Literal["unfinished", "done", "failed"]


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


class Stamp(NamedTuple):
    """Changes when its file does."""

    size: int
    modified_ns: int
    readable: bool = True


class Figures(BaseModel):
    """What the index shows of a finished run."""

    fdr: float | None
    precursors: int
    psms: int
    peptides: int
    proteins: int
    top_protein: str = ""
    top_description: str = ""
    mass_error_ppm: float | None = None
    s_score: float | None = None
    warnings: list[str] = []


class Watched(BaseModel):
    """What tells the watcher whether a run is out of date."""

    path: str  # of the result file, absolute
    stamp: Stamp | None = None  # None until the run has ended
    settings: str = ""  # a digest
    spectrum_names: list[str] = []  # what its spectrum files may be called, without extensions
    looks_elsewhere: bool = False  # for spectra, as there were none beside it
    spectra: dict[str, Stamp] = {}  # the files of those names, by their path in the watched folder


class ListedRun(BaseModel):
    format_version: int = WORKSPACE_FORMAT_VERSION
    name: str  # of its output folder
    source: str  # the input, as the user knows it
    time: datetime  # when the result file was written
    validated: datetime = Field(default_factory=now)  # when its run last began
    simulated: bool = False
    state: State = "unfinished"
    message: str = ""  # why it failed
    may_pass: bool = False  # the fault was not the input's, so another try may succeed
    figures: Figures | None = None
    watched: Watched | None = None


def local_time(seconds: float) -> datetime:
    """A file's time, or the present where that is no possible date."""
    try:
        return datetime.fromtimestamp(int(seconds)).astimezone()
    except (OSError, OverflowError, ValueError):
        return now()
