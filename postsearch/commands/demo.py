"""`postsearch demo`: an ordinary run on simulated files, which are kept in its output folder."""

import shutil
from pathlib import Path

from postsearch.commands.run import run_experiment
from postsearch.core.settings import Settings
from postsearch.execution.progress import Progress
from postsearch.execution.working_folders import working_folder
from postsearch.results.folder import OutputFolder
from postsearch.results.staging import check_output
from postsearch.simulate.demo import write_demo

INPUT_FOLDER = "simulated-input"


def run_demo(out: Path, settings: Settings, progress: Progress | None = None) -> None:
    check_output(out)
    progress = progress or Progress(settings.quiet)
    with working_folder() as temporary:
        with progress.step("Simulating"):
            inputs = write_demo(temporary, settings.seed)

        def keep_inputs(folder: OutputFolder) -> None:
            shutil.copytree(temporary, folder.path / INPUT_FOLDER)
            folder.summary.command = "demo"
            for file in folder.summary.inputs:
                file.path = str(out / INPUT_FOLDER / Path(file.path).name)

        run_experiment(inputs, out, settings, progress, keep_inputs)
