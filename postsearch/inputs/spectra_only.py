"""Runs made of spectra alone, for `triage`."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from postsearch.core import storage
from postsearch.core.errors import input_error
from postsearch.core.settings import Settings
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.inputs.files import Inputs
from postsearch.inputs.input_file import InputFile
from postsearch.inputs.namesakes import NamedRun, distinguishing_prefixes
from postsearch.inputs.planning import connected, unique_labels
from postsearch.inputs.reading import CachedFiles
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.linking.paired_files import ScanFile, find_paired_files
from postsearch.readers.source import run_name


class SpectrumRun(NamedTuple):
    name: str
    files: list[InputFile]
    linked: LinkedRun


def spectrum_files(inputs: Inputs) -> list[InputFile]:
    """The spectrum files among the inputs. Of identical ones the first counts."""
    for file in inputs.files:
        if file.named and file.role != "spectra":
            cure = "Pass the spectra alone; to validate search results use `postsearch run`"
            raise input_error(file.path, f"it is a {file.format.name} file, and triage takes spectra", cure)
    by_checksum: dict[str, InputFile] = {}
    for file in inputs.of_role("spectra"):
        if (first := by_checksum.setdefault(file.checksum, file)) is not file:
            inputs.warnings.append(f"{file.shown} repeats {first.shown}, which counts once.")
    if not by_checksum:
        raise inputs.nothing_found("spectrum file", "Pass MGF or mzML files")
    inputs.warn_of_unused(())
    return list(by_checksum.values())


def spectrum_runs(files: list[InputFile], settings: Settings) -> Iterator[SpectrumRun]:
    """One run at a time. A run's CAD file and ExD file come as one."""
    with open_cache(settings) as store:
        with Workers(settings, Progress(settings.quiet)) as workers:
            cached = CachedFiles(store, workers, settings)
            cached.read(files)
        scan_files = {file: ScanFile(file.label, "", partial(cached.scans, file)) for file in files}
        groups = connected(files, find_paired_files(scan_files, settings.linking))
        runs = [[member for member in members if isinstance(member, InputFile)] for members in groups]
        prefixes = distinguishing_prefixes(
            [NamedRun([file.run_name for file in own], own[0].place, "") for own in runs]
        )
        for own, prefix in zip(runs, prefixes, strict=True):
            spectra = {
                label: storage.load_spectra(cached.spectra_stem(file)) for file, label in unique_labels(own).items()
            }
            run = link_run([], spectra, settings)
            run.precursors["run"] = prefix + run.precursors["run"]
            yield SpectrumRun(prefix + run_name(own[0].label), own, run)
