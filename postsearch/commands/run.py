"""The stages of a run, in order."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from postsearch.commands.output import summarise, write_derived_tables, write_tables
from postsearch.core.compiled import using_threads
from postsearch.core.settings import Settings
from postsearch.execution.aside import imported_aside
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.exports import write_exports
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.planning import files_used, plan_runs
from postsearch.inputs.reading import Library
from postsearch.pipeline.experiment import Experiment, judge, slow_imports
from postsearch.pipeline.per_run import evaluate_runs
from postsearch.readers import fasta
from postsearch.report.page import write_report
from postsearch.results.folder import OutputFolder
from postsearch.results.staging import check_output, staged_output, write_summary


def run(
    paths: Sequence[Path],
    out: Path,
    settings: Settings,
    progress: Progress | None = None,
    command: str = "run",
    add_files: Callable[[Path, dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Validate the inputs into `out` and return the summary. `add_files` may add to the folder and the summary."""
    progress = progress or Progress(settings.quiet)
    check_output(out)
    inputs = gather_inputs(paths, settings)
    proteins = {name: entry for file in inputs.of_role("proteins") for name, entry in fasta.read(file.path).items()}

    with open_cache(settings) as store, imported_aside(slow_imports(inputs, settings)):
        with Workers(settings, progress) as workers:
            library = Library(store, workers, settings)
            plans = plan_runs(inputs, library, settings)
            experiment = Experiment(evaluate_runs(plans, store, workers, settings))
        files = [*files_used(plans), *inputs.of_role("proteins")]

        with using_threads(workers.jobs), threadpool_limits(1):
            with progress.step("Validating"):
                validation = judge(experiment, settings)
            summary = summarise(experiment, validation, files, inputs.warnings, settings)
            summary["cache"] = {"files_reused": library.reused, "runs_reused": sum(r.reused for r in experiment.runs)}

            with staged_output(out, [path for file in files for path in file.paths]) as staging:
                with progress.step("Writing the tables"):
                    write_tables(staging, experiment, validation, proteins, settings)
                    del validation
                    if add_files:
                        add_files(staging, summary)
                    write_summary(staging, command, summary)
                    folder = OutputFolder(staging)
                    write_derived_tables(folder, proteins)
                    write_exports(folder, settings.export)
                with progress.step("Writing the report"):
                    write_report(folder)
                write_summary(staging, command, folder.summary | {"timings": progress.seconds})

    for warning in folder.summary["warnings"]:
        progress.warn(warning)
    return folder.summary
