"""The fixed cost of one small run and of many, without the result cache. Run it on a quiet machine.

python -m benchmarks.everyday [--first] [--runs N...] [--repeats N]

Machines differ, so each time stands beside another that was taken in turns with it. For one run that is the floor:
the time that Python takes to import pandas, pyarrow and numba.
"""

import argparse
import gzip
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.real_runs import DEFAULT_DATA
from postsearch.core.settings import Settings
from postsearch.results.summary import load_summary
from postsearch.workspace.tasks import validate
from postsearch.workspace.worker import Worker

DAT = "mascot/peptizer_F015264.dat"
RUN = "hek_hcd"

_QUERY = re.compile(r"<spectrum_query .*?</spectrum_query>\n", re.DOTALL)
_SPECTRUM = re.compile(r"BEGIN IONS\n.*?END IONS\n", re.DOTALL)

Action = Callable[[], object]


def import_libraries() -> None:
    subprocess.run([sys.executable, "-c", "import pandas, pyarrow, numba"], check=True)


def run_postsearch(source: Path, out: Path, **environment: str) -> None:
    command = [sys.executable, "-m", "postsearch", "run", str(source), "--out", str(out), "--no-cache", "--quiet"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)


def seconds(action: Action) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def compare(actions: dict[str, Action], repeats: int) -> None:
    """Print the median time of each action, and its ratio to the first's. One turn before them warms up."""
    turns = [[seconds(action) for action in actions.values()] for _ in range(1 + repeats)]
    medians = np.median(turns[1:], axis=0)
    for name, median in zip(actions, medians, strict=True):
        print(f"{median:7.2f} s {median / medians[0]:6.1f} times  {name}", flush=True)
    print()


def cut_into_runs(source: Path, runs: int, folder: Path, renamed: bool) -> Path:
    """Write the search as so many pepXML files, each with its MGF. `renamed` ones have to be found by their content."""
    results, peaks = (gzip.decompress((source / f"{RUN}.{end}.gz").read_bytes()).decode() for end in ("pep.xml", "mgf"))
    header, queries = results[: results.index("<spectrum_query ")], _QUERY.findall(results)
    scans = np.array([int(re.findall(r'start_scan="(\d+)"', query)[0]) for query in queries])
    spectra = _SPECTRUM.findall(peaks)  # scan n is the nth
    folder.mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(queries)), runs)):
        name = f"run{number + 1:03}"
        search = header + "".join(queries[row] for row in rows) + "</msms_run_summary>\n</msms_pipeline_analysis>\n"
        own_spectra = "".join(spectra[scan - 1] for scan in np.unique(scans[rows]))
        (folder / f"{name}.pep.xml").write_text(search.replace(RUN, name), encoding="utf-8")
        peak_list = folder / (f"peaks{runs - number:03}.mgf" if renamed else f"{name}.mgf")
        peak_list.write_text(own_spectra.replace(RUN, name), encoding="utf-8")
    return folder


def measure_one_run(dat: Path, work: Path, options: argparse.Namespace) -> None:
    out = work / "out"
    with closing(Worker(work)) as worker:
        actions: dict[str, Action] = {
            "the floor": import_libraries,
            f"{dat.name}, as a command": partial(run_postsearch, dat, out),
            "in a warm app or watch": partial(worker.call, partial(validate, [dat], out, Settings(cache=False))),
        }
        if options.first:
            actions["the first time after install"] = lambda: run_postsearch(
                dat, out, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=work)
            )
        compare(actions, options.repeats)


def measure_many_runs(source: Path, work: Path, options: argparse.Namespace) -> None:
    folders = {f"{RUN} whole": source}
    for runs in options.runs:
        folders[f"cut into {runs} runs"] = cut_into_runs(source, runs, work / f"named-{runs}", renamed=False)
        folders[f"cut into {runs} runs, renamed"] = cut_into_runs(source, runs, work / f"renamed-{runs}", renamed=True)
    outs = {name: work / f"{folder.name}-out" for name, folder in folders.items()}
    compare({name: partial(run_postsearch, folders[name], out) for name, out in outs.items()}, options.repeats)
    joined = {name: load_summary(out).counts.joined for name, out in outs.items()}
    if len(set(joined.values())) > 1:
        sys.exit(f"These times are not of the same work, as the queries joined to a spectrum differ: {joined}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", action="store_true", help="also with no compiled kernels, which takes minutes")
    parser.add_argument("--runs", nargs="*", type=int, default=[40], help="into how many runs to cut the search")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        measure_one_run(options.data / DAT, Path(work), options)
        if options.runs:
            measure_many_runs(options.data / "bench" / RUN, Path(work), options)


if __name__ == "__main__":
    main()
