"""Run mokapot on a pin file, from a virtual environment of its own, and time it.

python -m benchmarks.mokapot_peer PIN [--work DIR]
"""

import argparse
import csv
import gzip
import os
import shutil
import subprocess
import time
import venv
from dataclasses import dataclass
from pathlib import Path

from benchmarks.real_runs import DEFAULT_WORK

VERSION = "0.10.0"
# This release predates NumPy 2 and pandas 3, and fails on both.
REQUIREMENTS = (f"mokapot=={VERSION}", "numpy<2", "pandas<2.2", "scikit-learn<1.6")


@dataclass
class MokapotRun:
    seconds: float
    cpu_seconds: float  # 0 on Windows, which does not report a child's time
    q_values: list[float]  # of the target PSMs
    error: str = ""  # mokapot's last line, where it gave up

    def psms(self, level: float = 0.01) -> int:
        return sum(q_value <= level for q_value in self.q_values)


def install(work: Path) -> Path:
    """The Python of mokapot's environment, which is made on the first call."""
    home = work / f"mokapot-{VERSION}"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = home / "installed"
    if not installed.exists():
        venv.create(home, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
        installed.touch()
    return python


def run_mokapot(pin: Path, work: Path = DEFAULT_WORK, seed: int = 1, options: tuple[str, ...] = ()) -> MokapotRun:
    """One call of mokapot's command line. Installing it and unzipping the file are not timed."""
    python = install(work)
    out = work / "mokapot-out"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    command: list[str | Path] = [
        python,
        "-m",
        "mokapot.mokapot",
        _unzipped(pin, out),
        "--dest_dir",
        out,
        "--seed",
        str(seed),
        *options,
    ]
    started, cpu_before = time.perf_counter(), _child_cpu_seconds()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, cpu_seconds = time.perf_counter() - started, _child_cpu_seconds() - cpu_before
    if finished.returncode:
        return MokapotRun(seconds, cpu_seconds, [], finished.stderr.strip().rpartition("\n")[2] or "no message")
    with (out / "mokapot.psms.txt").open(encoding="utf-8", newline="") as table:
        q_values = [float(row["mokapot q-value"]) for row in csv.DictReader(table, delimiter="\t")]
    return MokapotRun(seconds, cpu_seconds, q_values)


def _unzipped(pin: Path, folder: Path) -> Path:
    if pin.suffix != ".gz":
        return pin
    with gzip.open(pin) as source, (folder / pin.stem).open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return folder / pin.stem


def _child_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pin", type=Path)
    parser.add_argument("--work", type=Path, default=DEFAULT_WORK)
    arguments = parser.parse_args()
    run = run_mokapot(arguments.pin, arguments.work)
    outcome = run.error or f"{run.psms():,} PSMs at 1%"
    print(f"mokapot {VERSION}: {outcome}, in {run.seconds:.1f} s ({run.cpu_seconds:.1f} s of CPU)")


if __name__ == "__main__":
    main()
