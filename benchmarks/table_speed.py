"""Time and memory to read a simulated Sage table, beside `pandas.read_csv`."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import STANDARD_RESIDUES
from postsearch.readers.mass_check import bare_masses

_ROWS_AT_ONCE = 100_000
_ROWS_A_PEPTIDE = 3
_DECIMALS = (
    *("precursor_ppm", "fragment_ppm", "hyperscore", "delta_next", "delta_best", "rt", "aligned_rt", "predicted_rt"),
    *("delta_rt_model", "longest_y_pct", "matched_intensity_pct", "poisson", "sage_discriminant_score"),
    *("posterior_error", "spectrum_q", "peptide_q", "protein_q", "ms1_intensity", "ms2_intensity"),
)
_COUNTS = ("num_proteins", "peptide_len", "missed_cleavages", "matched_peaks", "longest_b", "longest_y")
_READERS = {
    "pandas.read_csv": ("import pandas", "pandas.read_csv(path, sep='\\t')"),
    "postsearch": (
        "from postsearch.core.settings import Settings; from postsearch.readers.formats import read_searches\n"
        "from postsearch.core.compiled import using_threads; from postsearch.execution.workers import core_count",
        "with using_threads(core_count()): read_searches(path, Settings())",  # as in a run
    ),
}
_MEASURE = """
import pathlib, resource, sys, time
{}
path, start, cpu = pathlib.Path(sys.argv[1]), time.perf_counter(), time.process_time()
{}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
print(f"{{time.perf_counter() - start:.1f}} s ({{time.process_time() - cpu:.1f}} s of CPU), {{peak:.2f}} GB at most")
"""


def simulated_rows(first: int, count: int, generator: np.random.Generator) -> pd.DataFrame:
    lengths = generator.integers(6, 25, count // _ROWS_A_PEPTIDE + 1)
    distinct = pd.Series(["".join(generator.choice(list(STANDARD_RESIDUES), length)) + "K" for length in lengths])
    picked = generator.integers(len(distinct), size=count)
    sequence, is_decoy = distinct.take(picked).reset_index(drop=True), picked % 4 == 0
    mass = bare_masses(sequence, False) + 57.0215 * sequence.str.count("C") + 15.9949 * sequence.str.contains("M")
    rows = first + np.arange(count)
    columns = {
        "peptide": sequence.str.replace("C", "C[+57.0215]").str.replace("M", "M[+15.9949]", n=1),
        "proteins": [f"{'rev_' * (each % 4 == 0)}sp|P{each % 20_000:05}|MADE_UP" for each in picked.tolist()],
        "filename": [f"run{row // 50_000}.mzML" for row in rows],
        "scannr": [f"controllerType=0 controllerNumber=1 scan={row % 50_000}" for row in rows],
        "rank": 1,
        "label": np.where(is_decoy, -1, 1),
        "expmass": mass + generator.normal(0, 0.002, count),
        "calcmass": mass,
        "charge": generator.integers(2, 5, count),
    }
    columns |= {name: generator.random(count) * 50 for name in _DECIMALS}
    return pd.DataFrame(columns | {name: generator.integers(20, size=count) for name in _COUNTS}).round(5)


def write_table(path: Path, rows: int) -> None:
    generator = np.random.default_rng(1)
    for first in range(0, rows, _ROWS_AT_ONCE):
        part = simulated_rows(first, min(_ROWS_AT_ONCE, rows - first), generator)
        part.to_csv(path, sep="\t", index=False, header=not first, mode="a")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "results.sage.tsv"
        write_table(path, rows)
        print(f"{rows:,} simulated rows, {path.stat().st_size / 2**20:.0f} MB")
        for name, code in _READERS.items():
            print(name, end=": ", flush=True)
            subprocess.run([sys.executable, "-c", _MEASURE.format(*code), path], check=True)


if __name__ == "__main__":
    main()
