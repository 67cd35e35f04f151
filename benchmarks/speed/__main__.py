"""Time and memory of postsearch, warm, beside other tools. Run it on a quiet machine.

python -m benchmarks.speed WORK [--parts PART...] [--sizes N...] [--kinds real paired] [--peers pyteomics lxml]
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from benchmarks.mokapot_peer import VERSION, run_mokapot
from benchmarks.real_runs import DEFAULT_DATA
from benchmarks.speed.measuring import Measured, measure_python
from benchmarks.speed.peers import PEERS
from benchmarks.speed.scaling import TEMPLATES, scaled_experiment
from postsearch.core.settings import Settings
from postsearch.evidence import tags
from postsearch.linking.link import link_run
from postsearch.readers.formats import read_searches
from postsearch.results.summary import ExperimentSummary, load_summary
from postsearch.simulate import Design, simulate

SIZES = (20_000, 200_000, 1_000_000)
# An experiment up to the first size is one run; a larger one is made of runs of the second.
LARGEST_SINGLE_RUN, RUN_SIZE = 200_000, 20_000
WARM_UP_SIZE = 2000
PAIRS_OF_200_PEAKS = Design(precursors=20_000, fragmentation="CAD+ECD", noise_peaks=135)
REPEATS = 3

Options = argparse.Namespace


def run_postsearch(source: Path, options: Options) -> tuple[Measured, ExperimentSummary]:
    out = options.work / "postsearch-out"
    jobs = ("--jobs", str(options.jobs)) if options.jobs else ()
    measured = measure_python("-m", "postsearch", "run", source, "--out", out, "--no-cache", "--quiet", *jobs)
    return measured, load_summary(out)


def print_run(measured: Measured, summary: ExperimentSummary) -> None:
    counts = (f"{getattr(summary.counts, name):,} {name}" for name in ("spectra", "pairs", "hits", "psms", "peptides"))
    print(f"  postsearch: {measured}; {', '.join(counts)}")
    stages = {**summary.timings, "Start-up and the rest": measured.seconds - sum(summary.timings.values())}
    for stage, seconds in stages.items():
        print(f"    {seconds:7.1f} s  {stage}")


def experiment(kind: str, size: int, options: Options) -> Path:
    runs = 1 if size <= LARGEST_SINGLE_RUN else size // RUN_SIZE
    return scaled_experiment(kind, size, runs, options.data, options.work)


def measure_scaling(options: Options) -> None:
    for kind in options.kinds:
        run_postsearch(experiment(kind, WARM_UP_SIZE, options), options)
        earlier = None
        for size in sorted(options.sizes):
            folder = experiment(kind, size, options)
            megabytes = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
            print(f"{'Simulated pairs' if kind == 'paired' else 'Real runs'}, {size:,} spectra, {megabytes:,.0f} MB")
            measured, summary = run_postsearch(folder, options)
            print_run(measured, summary)
            if earlier:
                print(f"  {size / earlier[0]:g} times the input took {measured.seconds / earlier[1]:.1f} times as long")
            earlier = size, measured.seconds
            for peer in options.peers if size <= options.peers_up_to else ():
                theirs = measure_python("-m", "benchmarks.speed.peers", peer, folder)
                reading = float(theirs.output.split()[-1])
                print(f"  {peer}: {theirs}")
                print(f"    {reading:7.1f} s  Reading alone; postsearch took {measured.seconds / reading:.2f} of that")


def measure_pin(options: Options) -> None:
    pin = options.data / "bench" / "phospho_rep1.pin.gz"
    measured, summary = min((run_postsearch(pin, options) for _ in range(REPEATS)), key=lambda run: run[0])
    print(f"{pin.name}, each the best of {REPEATS}")
    print_run(measured, summary)
    attempts = (run_mokapot(pin, options.mokapot_work or options.work) for _ in range(REPEATS))
    theirs = min(attempts, key=lambda run: run.seconds)
    outcome = theirs.error or f"{theirs.psms():,} PSMs; postsearch took {measured.seconds / theirs.seconds:.2f} of it"
    print(f"  mokapot {VERSION}: {theirs.seconds:.1f} s ({theirs.cpu_seconds:.1f} s of CPU); {outcome}")


def measure_dat(options: Options) -> None:
    dat = options.data / "mascot" / "peptizer_F015264.dat"
    measured, summary = min((run_postsearch(dat, options) for _ in range(REPEATS)), key=lambda run: run[0])
    print(f"{dat.name}, {summary.counts.queries:,} queries, best of {REPEATS}")
    print_run(measured, summary)


def best_time(action: Callable[[], object], clock: Callable[[], float]) -> float:
    """The best of a few, of which the first warms up."""
    times = []
    for _ in range(REPEATS):
        started = clock()
        action()
        times.append(clock() - started)
    return min(times)


def measure_help(options: Options) -> None:
    command = [sys.executable, "-m", "postsearch", "--help"]
    seconds = best_time(lambda: subprocess.run(command, check=True, capture_output=True), time.perf_counter)
    print(f"--help: {seconds:.2f} s")


def measure_tags(options: Options) -> None:
    simulation, settings = simulate(PAIRS_OF_200_PEAKS), Settings()
    run = link_run([simulation.search], simulation.spectrum_files, settings)
    # A copy of the run has to encode its peptides anew.
    seconds = best_time(lambda: tags.compute(replace(run), settings), time.process_time)
    peaks, rate = len(run.spectra.mz) / len(run.spectra), len(run.precursors) / seconds
    print(f"S-score and RST, simulated pairs of {peaks:.0f} peaks a scan: {rate:,.0f} pairs a second of CPU")


def measure_reader(options: Options) -> None:
    (path,) = experiment("real", RUN_SIZE, options).glob("*.pep.xml")
    hits = len(read_searches(path, Settings())[0].hits)
    seconds = best_time(lambda: read_searches(path, Settings()), time.process_time)
    print(f"Comet pepXML, {hits:,} hits read and checked: {hits / seconds:,.0f} hits a second of CPU")


PARTS = {
    "help": measure_help,
    "dat": measure_dat,
    "tags": measure_tags,
    "reader": measure_reader,
    "pin": measure_pin,
    "scaling": measure_scaling,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, help="a folder for the scaled files: about 7 GB a million spectra")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, help="numbers of spectra")
    parser.add_argument("--kinds", nargs="+", choices=TEMPLATES, default=list(TEMPLATES))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--peers-up-to", type=int, default=LARGEST_SINGLE_RUN, help="the largest size that they read")
    parser.add_argument("--jobs", type=int, help="postsearch's workers; all cores when unset")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--mokapot-work", type=Path, help="where mokapot is or will be installed; WORK when unset")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        PARTS[part](options)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
