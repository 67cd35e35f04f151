"""The commands: parse, call, print. Each imports what it needs itself, so that `--help` answers at once."""

import gc
import io
import os
import sys
from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from postsearch.core.errors import PostsearchError
from postsearch.core.export_formats import EXPORT_FORMATS
from postsearch.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _folder(default: str) -> Any:
    return _option("DIR", f"Output folder; an earlier postsearch output there is replaced. [default: {default}]")


Text = str | None
Files = list[Path] | None
Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Result files, spectra, a FASTA or folders.")]
Config = Annotated[Text, _option("FILE_OR_PRESET", "TOML settings, or a preset: s-score, etd, ms3, hcd.")]
Fdr = Annotated[Text, _option("LEVEL", "As 0.01 or 1%. [default: 0.01]")]
Flr = Annotated[Text, _option("LEVEL", "The false localisation rate for sites. [default: 0.01]")]
Score = Annotated[Text, _option("NAME", "rescored, engine or combined (adds MS3). [default: rescored]")]
Stratify = Annotated[Text, _option("BY", "auto, none, charge, ptm or charge,ptm. [default: auto]")]
FdrMethod = Annotated[Text, _option("METHOD", "auto, count (the formula alone) or model (no decoys). [default: auto]")]
DecoyTag = Annotated[Text, _option("TEXT", "Text that marks a decoy accession. [default: detected]")]
Decoys = Annotated[Files, _option("FILE", "A separate decoy search; may be repeated.")]
FragmentTolerance = Annotated[Text, _option("20ppm|0.5Da", "[default: from the search, else from the data]")]
Activation = Annotated[Text, _option("METHOD", "For unlabelled scans: CAD, ExD, or alternating CAD,ExD or ExD,CAD.")]
EngineScore = Annotated[Text, _option("NAME", "The score to use, for an engine that postsearch does not know.")]
LowerIsBetter = Annotated[bool | None, _option("", "That score is better when lower.", "--lower-is-better")]
Export = Annotated[Text, _option("FORMATS", f"Any of {','.join(EXPORT_FORMATS)}.")]
Jobs = Annotated[int | None, _option("N", "Local workers. [default: all cores]")]
Workspace = Annotated[Path, _option("DIR", "The workspace: a folder for each run. [default: postsearch-workspace]")]
Seed = Annotated[int | None, _option("N", "Breaks ties and draws folds. [default: 1]")]
Quiet = Annotated[bool | None, _option("", "Print only warnings and errors.", "--quiet", "-q")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"postsearch {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Validate proteomics search results against their CAD, ExD and MS3 spectra."""


@app.command()
def run(
    inputs: Inputs,
    out: Annotated[Path, _folder("postsearch-out")] = Path("postsearch-out"),
    config: Config = None,
    fdr: Fdr = None,
    flr: Flr = None,
    score: Score = None,
    stratify: Stratify = None,
    fdr_method: FdrMethod = None,
    fdr_formula: Annotated[Text, _option("FORMULA", "(D+1)/T; to reproduce a published list D/T or 2D/(T+D).")] = None,
    decoy_tag: DecoyTag = None,
    decoys: Decoys = None,
    entrapment_tag: Annotated[Text, _option("TEXT", "Report the entrapment estimate for these accessions.")] = None,
    fragment_tolerance: FragmentTolerance = None,
    activation: Activation = None,
    second_pass: Annotated[Files, _option("FILE", "Results of searching the PTF peak lists from triage.")] = None,
    engine_score: EngineScore = None,
    lower_is_better: LowerIsBetter = None,
    fixed_modifications: Annotated[
        list[str] | None, _option("NAME@SITE", "One that a table of results omits.", "--fixed-modification")
    ] = None,
    model: Annotated[Path | None, _option("FILE", "Rescore with the model.json of an earlier run.")] = None,
    exd_weights: Annotated[Path | None, _option("FILE", "Use the exd_weights.json of an earlier run.")] = None,
    export: Export = None,
    jobs: Jobs = None,
    scheduler: Annotated[Text, _option("ADDRESS", "Work through the runs on this Dask cluster.")] = None,
    cache: Annotated[bool | None, _option("", "Keep per-run results for later calls.", "--cache/--no-cache")] = None,
    cache_dir: Annotated[Path | None, _option("DIR", "Where to keep them. [default: your cache folder]")] = None,
    seed: Seed = None,
    quiet: Quiet = None,
) -> None:
    """Validate search results."""
    settings = _settings(locals())
    from postsearch.commands.run import run_experiment

    run_experiment(inputs, out, settings)
    _print_closing(out, settings.quiet)


@app.command()
def demo(
    out: Annotated[Path, _folder("postsearch-out")] = Path("postsearch-out"),
    config: Config = None,
    fdr: Fdr = None,
    flr: Flr = None,
    score: Score = None,
    stratify: Stratify = None,
    fdr_method: FdrMethod = None,
    export: Export = None,
    jobs: Jobs = None,
    seed: Seed = None,
    quiet: Quiet = None,
) -> None:
    """Simulate a CAD+ECD+MS3 experiment and validate it."""
    settings = _settings(locals())
    from postsearch.commands.demo import run_demo

    run_demo(out, settings)
    _print_closing(out, settings.quiet)


@app.command()
def triage(
    inputs: Annotated[list[Path], typer.Argument(metavar="SPECTRA...", help="Spectrum files or folders.")],
    out: Annotated[Path, _folder("postsearch-triage")] = Path("postsearch-triage"),
    config: Config = None,
    fragment_tolerance: FragmentTolerance = None,
    activation: Activation = None,
    jobs: Jobs = None,
    quiet: Quiet = None,
) -> None:
    """Judge spectra before any search, and write peak lists to search."""
    settings = _settings(locals())
    from postsearch.commands.triage import triage
    from postsearch.report.console import triage_text

    summary = triage(inputs, out, settings)
    _print_warnings(summary.warnings)
    if not settings.quiet:
        print(triage_text(summary, out))


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Two or more output folders.")],
    out: Annotated[Path, _folder("postsearch-compare")] = Path("postsearch-compare"),
    quiet: Quiet = None,
) -> None:
    """Show how the lists of several engines or settings overlap."""
    from postsearch.commands.compare import compare
    from postsearch.report.console import compare_text

    summary = compare(folders, out)
    _print_warnings(summary.warnings)
    if not quiet:
        print(compare_text(summary, out))


@app.command()
def inspect(
    inputs: Inputs,
    config: Config = None,
    decoy_tag: DecoyTag = None,
    decoys: Decoys = None,
    engine_score: EngineScore = None,
    lower_is_better: LowerIsBetter = None,
    activation: Activation = None,
) -> None:
    """Describe the files and try their joins, without running."""
    settings = _settings(locals())
    from postsearch.commands.inspect import inspect_inputs

    for line in inspect_inputs(inputs, settings):
        print(line)


@app.command()
def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
    scan: Annotated[int | None, _option("N", "Any scan of the precursor.")] = None,
    query: Annotated[int | None, _option("N", "Its query, where there are no scan numbers.")] = None,
    run: Annotated[Text, _option("NAME", "Its run, where several have that number.")] = None,
    mz: Annotated[float | None, _option("M/Z", "Its m/z, where the scan has co-isolated precursors.")] = None,
    out: Annotated[Path | None, _option("FILE", "An .svg, .pdf or .png file. [default: scan-N.svg]")] = None,
) -> None:
    """Draw one precursor's annotated spectra."""
    if (scan is None) == (query is None):
        raise PostsearchError("Say which precursor to draw, with either --scan N or --query N.")
    from postsearch.commands.plot import plot_precursor
    from postsearch.results.folder import OutputFolder

    target = out or Path(f"scan-{scan}.svg" if query is None else f"query-{query}.svg")
    plot_precursor(OutputFolder(folder), scan, run, target, query, mz)
    print(f"Wrote {target}")


def _with_the_options_of_run(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command, in place of its `**options`, every option of `run` that it does not declare itself."""
    own = {name: each for name, each in signature(command).parameters.items() if each.kind != Parameter.VAR_KEYWORD}
    taken = {name: each for name, each in signature(run).parameters.items() if name not in (*own, "inputs")}
    command.__signature__ = signature(command).replace(parameters=[*(own | taken).values()])  # type: ignore[attr-defined]
    command.__annotations__ = {name: each.annotation for name, each in (own | taken).items()}
    return command


@app.command()
@_with_the_options_of_run
def watch(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where result files and their spectra arrive.")],
    out: Workspace = Path("postsearch-workspace"),
    once: Annotated[bool, _option("", "Validate what is there, and end.", "--once")] = False,
    fasta: Annotated[Files, _option("FILE", "A FASTA to use in every run; may be repeated.", "--fasta")] = None,
    **options: Any,
) -> None:
    """Validate each result file that appears in a folder."""
    settings = _settings(options)
    from postsearch.workspace.watching.watcher import watch

    watch(folder, out, settings, once, fasta or [])


@app.command("app")
def serve_app(
    out: Workspace = Path("postsearch-workspace"),
    port: Annotated[int, _option("N", "The port on this computer. [default: any free one]")] = 0,
    no_browser: Annotated[bool, _option("", "Only print the page's address.", "--no-browser")] = False,
) -> None:
    """Open a page in your browser to drop files on."""
    from postsearch.workspace.app.serving import serve

    serve(out, port, open_browser=not no_browser)


@app.command()
def cache(
    clear: Annotated[bool, _option("", "Empty it.", "--clear")] = False,
    config: Config = None,
    cache_dir: Annotated[Path | None, _option("DIR", "A cache that was put elsewhere with this option.")] = None,
) -> None:
    """Show where the cache is, and its size."""
    settings = _settings({"config": config, "cache_dir": cache_dir})
    from postsearch.commands.cache import clear_cache, describe_cache

    print(*(clear_cache if clear else describe_cache)(settings), sep="\n")


def _settings(arguments: dict[str, Any]) -> Any:
    from postsearch.core.settings.loading import load_settings

    return load_settings(**{name: value for name, value in arguments.items() if name not in ("inputs", "out")})


def _print_closing(out: Path, quiet: bool) -> None:
    from postsearch.report.console import closing_text
    from postsearch.results.folder import OutputFolder

    if not quiet:
        print(closing_text(OutputFolder(out)))


def _print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def main() -> None:
    # postsearch shares out the cores itself; idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the numeric libraries makes a million lasting objects; searching them for cycles costs a second.
    gc.set_threshold(1_000_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console cannot show every file name
    try:
        app(prog_name="postsearch")
    except PostsearchError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares the last such search, at exit
