"""The true FLR of simulated phosphopeptide runs, what pairs of scans add, and what localising costs.

python -m benchmarks.sites.simulated [--seeds N] [--precursors N]
python -m benchmarks.sites.simulated --time [--precursors N]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.sites.again import LEVELS, localise_again, run
from postsearch.commands import run as stages
from postsearch.core.settings.loading import load_settings
from postsearch.results.folder import OutputFolder
from postsearch.simulate import Design, Simulation, files, simulate

PHOSPHO = Design(proteins=300, phospho_share=0.8, isomer_share=0.05, serine_run_share=0.25, repeats=2)
SHORT_LIST = 30  # PSMs


def judged(simulation: Simulation, sites: pd.DataFrame) -> pd.DataFrame:
    sites = sites.query("modification == 'Phospho' and evidence == 'spectra'")
    names = ("scan", "sequence", "modification", "position")
    wrong = ~simulation.is_true_site(*(sites[name] for name in names))
    return sites.assign(wrong=wrong, right_peptide=simulation.is_correct(sites["scan"], sites["sequence"]))


def judged_in_proteins(simulation: Simulation, sites: pd.DataFrame) -> pd.DataFrame:
    sequences, true = simulation.proteins.set_index("accession")["sequence"], set()
    for row in simulation.truth.query("is_phospho and proteins != ''").itertuples():
        positions = [int(site) for site in f"{row.phospho_sites};{row.isomer_sites}".split(";") if site]
        for protein in row.proteins.split(";"):
            true |= {(protein, sequences[protein].index(row.sequence) + position) for position in positions}
    sites = sites.query("modification == 'Phospho' and evidence == 'spectra'")
    wrong = ~pd.MultiIndex.from_frame(sites[["protein", "position"]]).isin(true)
    sequence = sites["localised_peptidoform"].str.replace(r"\[.*?\]", "", regex=True)
    return sites.assign(wrong=wrong, right_peptide=simulation.is_correct(sites["scan"], sequence))


def lists_of(simulation: Simulation, folder: OutputFolder, seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    psms, info = folder.psms, folder.summary.searches[0]
    yield "sites", judged(simulation, folder.table("sites"))
    yield "protein sites", judged_in_proteins(simulation, folder.table("protein_sites"))
    for part in np.random.default_rng(seed).choice(len(psms), (3, SHORT_LIST), replace=False):
        yield f"sites of {SHORT_LIST} PSMs", judged(simulation, localise_again(folder, psms.iloc[part], info))
    for activation in ("CAD", "ExD") if simulation.design.fragmentation == "CAD+ECD" else ():
        yield f"sites, {activation} scan alone", judged(simulation, localise_again(folder, psms, info, activation))


def calibration(seeds: int, precursors: int, scratch: Path) -> pd.DataFrame:
    """Means over the seeds. An empty list counts as 0. The FLR is among right peptides; `false` includes the others."""
    rows = []
    for fragmentation, high_resolution, seed in product(("CAD", "ETD", "CAD+ECD"), (True, False), range(1, seeds + 1)):
        design = replace(PHOSPHO, precursors=precursors, fragmentation=fragmentation, high_resolution=high_resolution)
        simulation = simulate(design, seed)
        search = files.write_dat(scratch / "simulated.dat", simulation)
        for name, sites in lists_of(simulation, run([search], scratch / "out"), seed):
            row = {"list": name, "run": f"{fragmentation}, {'high' if high_resolution else 'low'}", "all": len(sites)}
            for level in LEVELS:
                listed = sites[sites["flr"] <= level]
                shares = {"FLR": listed["wrong"][listed["right_peptide"]], "false": listed["wrong"]}
                row[f"at {level:.0%}"] = len(listed)
                row |= {f"% {kind} at {level:.0%}": 100 * w.sum() / max(len(w), 1) for kind, w in shares.items()}
            rows.append(row)
    return pd.DataFrame(rows).groupby(["list", "run"]).mean().round(2)


def cost(precursors: int, scratch: Path) -> Iterator[str]:
    """CPU time within one process, which leaves out the start-up of Python. The first run loads the kernels."""
    spent: list[float] = []

    def timed(step: Callable[..., object]) -> Callable[..., object]:
        def timed_step(*arguments: object) -> object:
            started = time.process_time()
            result = step(*arguments)
            spent.append(time.process_time() - started)
            return result

        return timed_step

    steps = {name: timed(getattr(stages, name)) for name in ("localise_sites", "write_sites")}
    for fragmentation in ("CAD", "CAD+ECD"):
        design = replace(PHOSPHO, precursors=precursors, proteins=1500, fragmentation=fragmentation)
        inputs = [files.write_dat(scratch / "simulated.dat", simulate(design))]
        with patch.multiple(stages, **steps):
            for _ in range(2):
                started = time.process_time()
                stages.run_experiment(inputs, scratch / "out", load_settings(jobs=1, quiet=True, cache=False))
                own, whole = sum(spent[-len(steps) :]), time.process_time() - started
        sites = OutputFolder(scratch / "out").summary.sites.modifications[0].sites
        rest = whole - own
        yield f"{fragmentation}: {sites:,} sites in {own:.2f} s, {own / rest:.0%} on top of {rest:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--precursors", type=int)
    parser.add_argument("--time", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.time:
            print(*cost(options.precursors or 20_000, Path(scratch)), sep="\n")
        else:
            print(calibration(options.seeds, options.precursors or 1500, Path(scratch)).to_string())


if __name__ == "__main__":
    main()
