"""The demo: simulated files through the ordinary run, and kept beside its output."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from postsearch.commands import run as pipeline
from postsearch.core.settings import Settings
from postsearch.execution.progress import Progress
from postsearch.results.staging import check_output
from postsearch.simulate.demo import write_demo

INPUT_FOLDER = "simulated-input"


def run_demo(out: Path, settings: Settings) -> dict[str, Any]:
    check_output(out)
    progress = Progress(settings.quiet)
    with tempfile.TemporaryDirectory(prefix="postsearch-", ignore_cleanup_errors=True) as temporary:
        with progress.step("Simulating"):
            inputs = write_demo(Path(temporary), settings.seed)

        def keep_inputs(staging: Path, summary: dict[str, Any]) -> None:
            shutil.copytree(temporary, staging / INPUT_FOLDER)
            for described in summary["inputs"]:
                described["path"] = str(out / INPUT_FOLDER / Path(described["path"]).name)

        return pipeline.run(inputs, out, settings, progress, "demo", keep_inputs)
