"""From the paths that the user gave to files of known format."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.paths import distinct_endings, shown_path
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.inputs.checksums import file_checksum
from postsearch.inputs.collecting import Collector
from postsearch.inputs.input_file import InputFile, group_dta, listed_run_name
from postsearch.inputs.walking import expand_wildcards
from postsearch.readers import archives, fasta, formats
from postsearch.readers.format_table import DTA, SPECTRUM_EXTENSIONS, without_packing
from postsearch.readers.source import read_head

__all__ = ["InputFile", "Inputs", "file_checksum", "gather_inputs", "listed_run_name"]

_MOST_LISTED = 50


@dataclass
class Inputs:
    """Use it in a `with` block, which ends by removing what was unpacked."""

    files: list[InputFile]
    warnings: list[str]
    _collector: Collector
    _given: list[Path]
    _listings: dict[Path, dict[str, list[Path]]] = field(default_factory=dict)

    def __enter__(self) -> "Inputs":
        return self

    def __exit__(self, *_: object) -> None:
        self._collector.close()

    def of_role(self, *roles: str) -> list[InputFile]:
        return [file for file in self.files if file.role in roles]

    def read_proteins(self) -> dict[str, fasta.Protein]:
        """Those of every FASTA. One that was only found in a folder, and is faulty, is dropped from the inputs."""
        proteins: dict[str, fasta.Protein] = {}
        for file in self.of_role("proteins"):
            try:
                with file.unchanged():
                    proteins |= fasta.read(file.path, self.warnings)
            except PostsearchError as error:
                if file.named:
                    raise
                self.files.remove(file)
                self._collector.pass_over(error)
        return proteins

    def spectra_beside(self, result: Path, names: Sequence[str], stated: Sequence[str]) -> list[InputFile]:
        """Spectrum files of these run names beside a result file or its archive, or at a relative path it states."""
        packed_in = next((file.archives for file in self.files if file.path == result), ())
        places = [place for path in (result, *packed_in) for place in (path, path.resolve())]
        folders = {folder.resolve(): folder for folder in reversed([place.parent for place in places])}.values()
        paths = [path for folder in folders for name in names for path in self._listing(folder).get(name, [])]
        for text in stated:
            # An absolute path is another machine's, and opening a Windows share would touch the network.
            relative = PureWindowsPath(text)
            if not relative.anchor and len(relative.parts) > 1:
                with suppress(OSError, ValueError):  # the stated text may be no possible name at all
                    paths += filter(Path.is_file, [folder.joinpath(*relative.parts) for folder in folders])
        known = {file.first_path: file for file in self.of_role("spectra")}
        found = group_dta(file for path in paths for file in self._spectra_at(path, names))
        beside = list({file.first_path: known.get(file.first_path, file) for file in found}.values())
        self.files += [file for file in beside if file.first_path not in known]
        return beside

    def label_namesakes(self) -> None:
        """Give files of one name as many of their folders in front as tell them apart."""
        for file, ending in zip(self.files, distinct_endings([file.place for file in self.files]), strict=True):
            file.label = max(file.label, ending, key=len)

    def warn_of_unused(self, spectra: Collection[InputFile]) -> None:
        """Name the spectrum files that were found and not used, and the vendor data that nothing was made from."""
        if spectra:
            names = listed((file.shown for file in spectra), _MOST_LISTED)
            self.warnings.append(f"Not used, since no search needs these spectra: {names}.")
        converted = {file.run_name for file in self.files}
        if raw := [path for path in self._collector.vendor_data if listed_run_name(path) not in converted]:
            names = listed(map(shown_path, raw), _MOST_LISTED)
            self.warnings.append(f"Not used, since such data must be converted to mzML first: {names}.")

    def nothing_found(self, wanted: str, cure: str) -> PostsearchError:
        """The refusal of inputs that lack what a command needs. It ends with what was passed over, and why."""
        self.warn_of_unused(())
        where = listed(map(shown_path, self._given), _MOST_LISTED) or "the input"
        refusal = input_error(where, f"no {wanted} was found there", cure)
        return PostsearchError("\n".join([str(refusal), *self.warnings[:_MOST_LISTED]]))

    def _spectra_at(self, path: Path, names: Sequence[str]) -> Iterator[InputFile]:
        """A spectrum file, the dta files in a folder, or an archive's only spectra or those of these names."""
        try:
            for member in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
                kind = formats.recognise(member)
                if kind and kind.role == "spectra" and (kind == DTA or member == path):
                    yield InputFile(member, kind, "spectra", named=False)
            if path.is_file() and archives.is_archive(read_head(path)):
                inside = [file for file in self._collector.in_archive(path) if file.role == "spectra"]
                yield from (file for file in inside if len(inside) == 1 or file.run_name in names)
        except OSError as error:
            self._collector.pass_over(
                input_error(path, f"it cannot be read ({error.strerror})", "Check its permissions")
            )
        except PostsearchError as error:
            self._collector.pass_over(error)

    def _listing(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            by_name = self._listings[folder] = defaultdict(list)
            with suppress(OSError):  # a file may be readable in a folder that is not
                for path in sorted(folder.iterdir()):
                    is_suspect = without_packing(path.name).lower().endswith(SPECTRUM_EXTENSIONS)
                    if (path.is_file() or path.is_dir()) if os.access(path, os.R_OK) else is_suspect:
                        by_name[listed_run_name(path)].append(path)
        return self._listings[folder]


def gather_inputs(paths: Sequence[Path], settings: Settings) -> Inputs:
    """Each file once, in an order that does not depend on how the files were given."""
    collector = Collector(settings)
    try:
        files = group_dta(_collect(paths, settings, collector))
    except BaseException:
        collector.close()
        raise
    files.sort(key=lambda file: (file.path.name, shown_path(file.path.resolve())))
    inputs = Inputs(files, collector.warnings, collector, list(paths))
    inputs.label_namesakes()
    return inputs


def _collect(paths: Sequence[Path], settings: Settings, collector: Collector) -> list[InputFile]:
    found: dict[Path, InputFile] = {}
    for role, given in (("decoys", settings.decoys), ("second_pass", settings.second_pass), (None, paths)):
        for path in expand_wildcards(given):
            files = collector.files_at(path)
            if role:
                files = _further_searches(files, path, role)
            for file in files:
                earlier = found.setdefault(file.first_path, file)
                if earlier.role != file.role and file.named and earlier.named:
                    raise input_error(path, "it is given both as an input and as a further search", "Give it once")
                earlier.named |= file.named
    return list(found.values())


def _further_searches(files: list[InputFile], path: Path, role: str) -> list[InputFile]:
    searches = [file for file in files if file.format.role == "results"]
    if not searches:
        held = f"not {listed(file.format.name for file in files)}" if files else "and there are none here"
        raise input_error(path, f"--{role.replace('_', '-')} takes search results, {held}", "Check the name")
    for file in searches:
        file.role = role
    return searches
