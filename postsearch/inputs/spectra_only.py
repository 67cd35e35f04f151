"""Runs made of spectra alone, for `triage`."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from postsearch.core import storage
from postsearch.core.errors import input_error
from postsearch.core.settings import Settings
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.inputs.files import InputFile, gather_inputs
from postsearch.inputs.planning import connected, unique_labels
from postsearch.inputs.reading import CachedFiles
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.linking.paired_files import ScanFile, find_paired_files
from postsearch.readers.source import run_name


class SpectrumRuns:
    """Yields `(name, run)` one run at a time. A run's CAD file and ExD file come as one."""

    def __init__(self, paths: Sequence[Path], settings: Settings) -> None:
        gathered = gather_inputs(paths, settings)
        for file in gathered.files:
            if file.named and file.role != "spectra":
                cure = "Pass the spectra alone; to validate search results use `postsearch run`"
                raise input_error(file.path, f"it is a {file.format.name} file, and triage takes spectra", cure)
        self._files = list({file.checksum: file for file in reversed(gathered.of_role("spectra"))}.values())[::-1]
        if not self._files:
            raise input_error(", ".join(map(str, paths)), "no spectrum file was found there", "Pass MGF or mzML files")
        self._settings = settings

    @property
    def inputs(self) -> list[dict[str, Any]]:
        return [file.describe() for file in self._files]

    def __iter__(self) -> Iterator[tuple[str, LinkedRun]]:
        settings, files = self._settings, self._files
        with open_cache(settings) as store:
            with Workers(settings, Progress(settings.quiet)) as workers:
                cached = CachedFiles(store, workers, settings)
                cached.read(files)
            scan_files = {file: ScanFile(file.label, "", partial(cached.scans, file)) for file in files}
            for members in connected(files, find_paired_files(scan_files, settings.linking)):
                labels = unique_labels([member for member in members if isinstance(member, InputFile)])
                spectra = {label: storage.load_spectra(cached.spectra_stem(file)) for file, label in labels.items()}
                yield run_name(next(iter(spectra))), link_run([], spectra, settings)
