"""What the worker can be asked to do. Each task imports its command itself, to keep the main process small."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.execution.progress import Progress
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import CompareSummary
from postsearch.workspace.figures import figures_of, lacks_spectra, spectrum_names
from postsearch.workspace.records import Figures


class Outcome(NamedTuple):
    figures: Figures
    spectrum_names: set[str]
    lacks_spectra: bool


def validate(
    inputs: Sequence[Path], out: Path, settings: Settings, progress: Progress, possible_spectra: Sequence[Path] = ()
) -> Outcome:
    """An ordinary run. If it refuses `possible_spectra`, it goes without them."""
    from postsearch.commands.run import run_experiment

    try:
        run_experiment([*inputs, *possible_spectra], out, settings, progress)
    except PostsearchError:
        if not possible_spectra:
            raise
        run_experiment(inputs, out, settings, progress)
    return _outcome(out)


def demo(out: Path, settings: Settings, progress: Progress) -> Outcome:
    from postsearch.commands.demo import run_demo

    run_demo(out, settings, progress)
    return _outcome(out)


def compare(folders: list[Path], out: Path, progress: Progress) -> CompareSummary:
    from postsearch.commands.compare import compare

    with progress.step("Comparing"):
        return compare(folders, out)


def _outcome(out: Path) -> Outcome:
    folder = OutputFolder(out)
    return Outcome(figures_of(folder), spectrum_names(folder), lacks_spectra(folder))
