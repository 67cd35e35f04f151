"""One input of known format: a file, an archive's member, or the dta files of one run."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.paths import readable, shown_path
from postsearch.inputs.checksums import Snapshot
from postsearch.readers.format_table import COMPRESSED, DTA, Format, without_packing
from postsearch.readers.source import read_head, run_name

_SCAN_FILE_NAME = re.compile(r"(.+)\.\d+\.\d+\.\d+\.dta$", re.IGNORECASE)
_SECOND_SPECTRUM = re.compile(rb"\d[ \t]*(\r?\n[ \t]*){2,}\S")
_COMPRESSION_RATIO = 5


@dataclass(eq=False)
class InputFile:
    path: Path  # where it can be opened; `shown` is for messages
    format: Format
    role: str  # results, decoys, second_pass, spectra or proteins
    named: bool  # by the user, and not found in a folder
    members: tuple[Path, ...] = ()  # the dta files that together are this one run
    label: str = ""  # its name, with its archive, or its folder where that says more
    archives: tuple[Path, ...] = ()  # those that it was unpacked from, the outermost first

    def __post_init__(self) -> None:
        start = Path(shown_path(self.archives[0])).parent if self.archives else Path(self.shown).parent
        self.label = readable(self.label) or Path(self.shown).relative_to(start).as_posix()

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.members or (self.path,)

    @cached_property
    def shown(self) -> str:
        return shown_path(self.path)

    @property
    def place(self) -> Path:
        """Its whole path as shown, by which namesakes are told apart. A run of dta files counts as one file."""
        whole = Path(
            readable(os.path.normpath(Path(self.shown).absolute()))
        )  # a link's name says more than its target's
        return whole / Path(self.label).name if self.members and self.label.endswith(".dta") else whole

    @cached_property
    def run_name(self) -> str:
        """Its name without extensions, in small letters, to compare with a search's run names."""
        return run_name(self.label).lower()

    @cached_property
    def first_path(self) -> Path:
        """Its path, or its first member's, with links followed, so that a file reached in two ways counts once."""
        return self.paths[0].resolve()

    @cached_property
    def size(self) -> int:
        return sum(snapshot.status.st_size for snapshot in self._snapshots)

    @property
    def workload(self) -> int:
        """About how many bytes there are to read."""
        return self.size * (_COMPRESSION_RATIO if self.path.suffix.lower() in COMPRESSED else 1)

    @cached_property
    def checksum(self) -> str:
        if not self.members:
            return self._snapshots[0].checksum
        listing = "".join(f"{snapshot.path.name} {snapshot.checksum}\n" for snapshot in self._snapshots)
        return hashlib.sha256(readable(listing).encode()).hexdigest()

    @cached_property
    def _snapshots(self) -> list[Snapshot]:
        return [Snapshot.take(path) for path in self.paths]

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Read the file within this. If it is no longer what `checksum` stands for, that is the fault to report."""
        snapshots = self._snapshots

        def check() -> None:
            if not all(snapshot.still_holds() for snapshot in snapshots):
                cure = "Wait until it has been written or copied completely, and run again"
                raise input_error(self.path, "it changed while it was being read", cure) from None

        try:
            yield
        except (PostsearchError, OSError):
            check()
            raise
        check()

    def describe(self) -> dict[str, Any]:
        """Its entry in the summary."""
        described = {"path": self.shown, "role": self.role, "format": self.format.name}
        return {**described, "bytes": self.size, "sha256": self.checksum}


def listed_run_name(path: Path) -> str:
    """The name, in small letters, under which a file is found as the spectra beside a result."""
    return (_run_of_scan_file(path) or run_name(path)).lower()


def group_dta(files: Iterable[InputFile]) -> list[InputFile]:
    """The single-scan dta files of one folder and run name are one spectrum file."""
    grouped, runs = [], defaultdict(list)
    for file in files:
        run = _run_of_scan_file(file.path)
        if file.format == DTA and not file.members and (run or not _SECOND_SPECTRUM.search(read_head(file.path))):
            runs[file.path.parent, run].append(file)
        else:
            grouped.append(file)
    for (folder, run), members in runs.items():
        folder_name = folder.resolve().name
        label = f"{folder_name}/{run}.dta" if run else folder_name
        paths = tuple(sorted({file.path for file in members}))
        whole = InputFile(
            folder, DTA, "spectra", any(file.named for file in members), paths, label, members[0].archives
        )
        grouped.append(whole if run or len(members) > 1 else members[0])
    return grouped


def _run_of_scan_file(path: Path) -> str:
    match = _SCAN_FILE_NAME.match(without_packing(path.name))
    return readable(match[1]) if match else ""
