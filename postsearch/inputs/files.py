"""From the paths that the user gave to files of known format."""

import hashlib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.own_folders import own_files, read_summary
from postsearch.core.settings import Settings
from postsearch.readers import formats
from postsearch.readers.format_table import DTA, GZIP, RESULT_EXTENSIONS, Format
from postsearch.readers.source import read_head, run_name
from postsearch.readers.spectra import vendor

_SCAN_FILE_NAME = re.compile(r"(.+)\.\d+\.\d+\.\d+\.dta(\.gz)?$", re.IGNORECASE)
_SECOND_SPECTRUM = re.compile(rb"\d[ \t]*(\r?\n[ \t]*){2,}\S")
_GZIP_RATIO = 5


@dataclass(eq=False)
class InputFile:
    path: Path
    format: Format
    role: str  # results, decoys, second_pass, spectra or proteins
    named: bool  # by the user, and not found in a folder
    members: tuple[Path, ...] = ()  # the dta files that together are this one run
    label: str = ""  # its name, with its folder where that says more

    def __post_init__(self) -> None:
        self.label = self.label or self.path.name

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.members or (self.path,)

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
        return sum(path.stat().st_size for path in self.paths)

    @property
    def workload(self) -> int:
        """About how many bytes there are to read."""
        return self.size * (_GZIP_RATIO if self.path.suffix.lower() == GZIP else 1)

    @cached_property
    def checksum(self) -> str:
        if not self.members:
            return file_checksum(self.path)
        return hashlib.sha256("".join(f"{p.name} {file_checksum(p)}\n" for p in self.members).encode()).hexdigest()

    def describe(self) -> dict[str, Any]:
        """Its entry in the summary."""
        described = {"path": str(self.path), "role": self.role, "format": self.format.name}
        return {**described, "bytes": self.size, "sha256": self.checksum}


@dataclass
class Inputs:
    files: list[InputFile]
    warnings: list[str] = field(default_factory=list)
    _listings: dict[Path, dict[str, list[Path]]] = field(default_factory=dict)

    def of_role(self, *roles: str) -> list[InputFile]:
        return [file for file in self.files if file.role in roles]

    def spectra_beside(self, result: Path, names: Sequence[str], stated: Sequence[str]) -> list[InputFile]:
        """Spectrum files of these run names in a result file's folder, or at a relative path that it states."""
        listing = self._listing(result.parent)
        paths = [path for name in names for path in listing.get(name, [])]
        for text in stated:
            # An absolute path is another machine's, and opening a Windows share would touch the network.
            relative = PureWindowsPath(text)
            if not relative.anchor and len(relative.parts) > 1:
                with suppress(OSError, ValueError):  # the stated text may be no possible name at all
                    paths += filter(Path.is_file, [result.parent.joinpath(*relative.parts)])
        known = {file.first_path: file for file in self.of_role("spectra")}
        found = []
        for path in paths:
            members = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
            wanted = DTA if path.is_dir() else None
            for member in members:
                kind = formats.recognise(member)
                if kind and kind.role == "spectra" and wanted in (None, kind):
                    found.append(InputFile(member, kind, "spectra", named=False))
        beside = [known.get(file.first_path, file) for file in _group_dta(found)]
        self.files += [file for file in beside if file.first_path not in known]
        return beside

    def _listing(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            by_name = defaultdict(list)
            for path in sorted(folder.iterdir()):
                if os.access(path, os.R_OK) and (path.is_file() or path.is_dir()):
                    by_name[listed_run_name(path)].append(path)
            self._listings[folder] = by_name
        return self._listings[folder]


def listed_run_name(path: Path) -> str:
    """The name, in small letters, under which a file is found as the spectra beside a result."""
    scan_file = _SCAN_FILE_NAME.match(path.name)
    return (scan_file[1] if scan_file else run_name(path)).lower()


def file_checksum(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise input_error(path, f"it cannot be read ({error.strerror})", "Check its name and permissions") from None


def gather_inputs(paths: Sequence[Path], settings: Settings) -> Inputs:
    """Each file once, in an order that does not depend on how the files were given."""
    inputs = Inputs([])
    found: dict[Path, InputFile] = {}
    for role, given in (("decoys", settings.decoys), ("second_pass", settings.second_pass), (None, paths)):
        for path in _expand_wildcards(given):
            for file in _files_at(path, inputs.warnings):
                if role and file.format.role != "results":
                    if not file.named:
                        continue
                    option = "--" + role.replace("_", "-")
                    raise input_error(path, f"{option} takes search results, not {file.format.name}", "Check the name")
                file.role = role or file.role
                earlier = found.setdefault(file.path.resolve(), file)
                if earlier.role != file.role and file.named and earlier.named:
                    raise input_error(path, "it is given both as an input and as a further search", "Give it once")
                earlier.named |= file.named
    inputs.files = sorted(_group_dta(found.values()), key=lambda file: (file.path.name, str(file.path.resolve())))
    namesakes = Counter(file.label for file in inputs.files)
    for file in inputs.files:
        if namesakes[file.label] > 1:
            file.label = f"{file.path.resolve().parent.name}/{file.label}"
    return inputs


def _expand_wildcards(paths: Iterable[Path]) -> Iterator[Path]:
    """Windows shells pass `*.dat` on as it is."""
    for path in paths:
        is_pattern = any(mark in path.name for mark in "*?") and not os.path.lexists(path)
        yield from (sorted(path.parent.glob(path.name)) if is_pattern else None) or [path]


def _files_at(path: Path, warnings: list[str]) -> Iterator[InputFile]:
    if not path.is_dir() or vendor.refusal(path) is not None:
        kind = formats.detect(path)
        yield InputFile(path, kind, kind.role, named=True)
        return
    for member in _walk(path):
        is_named_like_results = member.name.lower().removesuffix(GZIP).endswith(RESULT_EXTENSIONS)
        try:
            found = formats.recognise(member)
        except PostsearchError as error:
            if is_named_like_results:
                raise
            warnings.append(f"Not used: {error}")
            continue
        if found:
            yield InputFile(member, found, found.role, named=False)
        elif is_named_like_results:
            warnings.append(f"{member} is named like a search result but is not one that postsearch reads; not used.")


def _walk(folder: Path) -> Iterator[Path]:
    """The files below a folder, but for hidden ones, earlier output and vendor data."""
    own = {folder / name for name in own_files(folder)}
    for parent, folders, names in os.walk(folder):
        here = Path(parent)
        folders[:] = [
            name
            for name in sorted(folders)
            if not name.startswith(".") and read_summary(here / name) is None and vendor.refusal(here / name) is None
        ]
        for name in sorted(names):
            if not name.startswith((".", "~$")) and here / name not in own and (here / name).is_file():
                yield here / name


def _group_dta(files: Iterable[InputFile]) -> list[InputFile]:
    """The single-scan dta files of one folder and run name are one spectrum file."""
    grouped, runs = [], defaultdict(list)
    for file in files:
        scan_file = _SCAN_FILE_NAME.match(file.path.name)
        if file.format == DTA and (scan_file or not _SECOND_SPECTRUM.search(read_head(file.path))):
            runs[file.path.parent, scan_file[1] if scan_file else ""].append(file)
        else:
            grouped.append(file)
    for (folder, run), members in runs.items():
        folder_name = folder.resolve().name
        label = f"{folder_name}/{run}.dta" if run else folder_name
        paths = tuple(sorted({file.path for file in members}))
        whole = InputFile(folder, DTA, "spectra", any(file.named for file in members), paths, label)
        grouped.append(whole if run or len(members) > 1 else members[0])
    return grouped
