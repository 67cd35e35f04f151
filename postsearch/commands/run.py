"""`postsearch run`: the stages in order."""

from collections.abc import Callable, Sequence
from pathlib import Path

from postsearch.core.compiled import using_threads
from postsearch.core.settings import Settings
from postsearch.execution.aside import imported_aside
from postsearch.execution.cache import open_cache, refuse_cache_inside
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.exports import write_exports
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.planning import files_used, plan_runs
from postsearch.inputs.reading import CachedFiles
from postsearch.leads.output import write_leads
from postsearch.pipeline.experiment import Experiment, judge, slow_imports
from postsearch.pipeline.per_run import evaluate_runs
from postsearch.pipeline.sites import localise_sites
from postsearch.report.page import write_report
from postsearch.results.folder import OutputFolder
from postsearch.results.revalidation import write_revalidation
from postsearch.results.sites import write_sites
from postsearch.results.staging import check_output, staged_output, write_summary
from postsearch.results.writing import summarise, write_derived_files, write_tables


def run_experiment(
    paths: Sequence[Path],
    out: Path,
    settings: Settings,
    progress: Progress | None = None,
    add_files: Callable[[OutputFolder], None] | None = None,
) -> None:
    """Validate the inputs into `out`. `add_files` may add to the folder and its summary before the exports."""
    progress = progress or Progress(settings.quiet)
    check_output(out)
    refuse_cache_inside(out, settings)

    with (
        gather_inputs(paths, settings) as inputs,
        open_cache(settings) as store,
        imported_aside(slow_imports(inputs, settings)),
    ):
        proteins = inputs.read_proteins()
        with Workers(settings, progress) as workers:
            workers.start_compiling()
            cached = CachedFiles(store, workers, settings)
            plans = plan_runs(inputs, cached, settings)
            experiment = Experiment(evaluate_runs(plans, store, workers, settings))
        files = [*files_used(plans), *inputs.of_role("proteins")]

        with using_threads(workers.jobs):
            with progress.step("Validating"):
                validation = judge(experiment, settings)
            with progress.step("Localising modifications"):
                sites = localise_sites(experiment, validation, settings)
            summary = summarise(experiment, validation, sites, files, inputs.warnings, cached.reused, settings)

            in_use = [path for file in files for path in (*file.paths, *file.archives)]
            with staged_output(out, in_use, summary.warnings) as staging:
                folder = OutputFolder(staging, summary)
                with progress.step("Writing the tables"):
                    write_tables(staging, experiment, validation, sites, proteins)
                    groups = validation.proteins
                    del validation  # from here on the folder is read back, and would be in memory twice
                    summary.sites = write_sites(folder, sites)
                    del sites
                    write_derived_files(folder, groups)
                    summary.revalidation = write_revalidation(folder)
                    summary.counts.leads = write_leads(folder, proteins)
                    if add_files:
                        add_files(folder)
                    summary.warnings += write_exports(folder)
                with progress.step("Writing the report"):
                    write_report(folder)
                summary.timings = progress.seconds
                write_summary(staging, summary)

    for warning in summary.warnings:
        progress.warn(warning)
