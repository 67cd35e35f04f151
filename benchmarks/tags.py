"""The figures of docs/tags.md, leads.md and triage.md: `python -m benchmarks.tags tags|leads|real`.

`tags` and `leads` use simulated runs; `real` uses those in ../shared. Times are CPU time on one core.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.demo_truth import is_right_tag
from benchmarks.real_runs import COMET_RUNS, DEFAULT_DATA
from postsearch.commands.triage import worth_searching
from postsearch.core.settings import Settings
from postsearch.core.settings.tags import TagSettings
from postsearch.core.spectra import concatenate_spectra
from postsearch.evidence import quality, tags
from postsearch.leads import Sources, find_leads
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.pipeline.per_run import add_evidence
from postsearch.readers.formats import read_searches, read_spectra
from postsearch.simulate import Design, Simulation, simulate
from postsearch.simulate.demo import DEMO

SETTINGS = Settings()
PAIRS = Design(precursors=20_000, fragmentation="CAD+ECD")
TIMED_TAGS = 50_000


def linked(design: Design) -> tuple[Simulation, LinkedRun, pd.DataFrame]:
    simulation = simulate(design)
    run = link_run([simulation.search], simulation.spectrum_files, SETTINGS)
    return simulation, run, simulation.truth_of(run.precursors["scan"])


def measure_tags() -> None:
    noisy, narrow = replace(PAIRS, noise_peaks=135), Settings(tags=TagSettings(tolerance=0.005))
    cases = {
        "demo": (DEMO, SETTINGS),
        "pairs": (PAIRS, SETTINGS),
        "noisy pairs": (noisy, SETTINGS),
        "noisy pairs at 0.005 Da": (noisy, narrow),
        "ion-trap CAD": (Design(precursors=20_000, high_resolution=False, noise_peaks=165), SETTINGS),
    }
    for name, (design, settings) in cases.items():
        simulation, run, truth = linked(design)
        evidence = tags.compute(run, settings)
        started = time.process_time()
        tags.compute(replace(run), settings)  # a copy, which has to encode its peptides anew
        rate = design.precursors / (time.process_time() - started)
        print(f"{name}: {len(run.spectra.mz) / len(run.spectra):.0f} peaks a scan, {rate:,.0f} precursors a second")
        right = [
            is_right_tag(tag, true)
            for tag, true in zip(pd.DataFrame(evidence.precursors)["rst_masses"], truth["y_masses"], strict=True)
            if len(tag)
        ]
        if right:
            hits = pd.DataFrame(evidence.hits)
            true = simulation.truth_of(run.hits["scan"])["peptidoform"]
            correct = run.hits["peptidoform"].str.replace("I", "L") == true.str.replace("I", "L")
            vetoed = hits["vetoed"][hits["rst"] != ""].groupby(correct).mean()
            print(f"  {len(right):,} tags, {np.mean(right):.2%} right")
            print(f"  of the hits with a tag, vetoed: {vetoed[True]:.2%} of right, {vetoed[False]:.2%} of wrong")


def measure_leads() -> None:
    simulation, run, truth = linked(replace(PAIRS, precursors=5000, unsearched_share=0.4, proteins=20_000))
    table = pd.DataFrame(tags.compute(run, SETTINGS).precursors)
    tagged = table.assign(precursor=table.index, tag_tolerance=SETTINGS.tags.tolerance)[table["rst"] != ""]
    proteins = dict(zip(simulation.proteins["accession"], simulation.proteins["sequence"], strict=True))
    sources = Sources(run.hits[~run.hits["is_decoy"]], run.hits[run.confident], proteins, run.searches)
    leads = find_leads(tagged, run.spectra, sources, SETTINGS)
    best = leads[leads["lead_rank"] == 1].set_index("precursor").reindex(tagged.index)
    best = best.join(truth[["kind", "unsearched_shift", "unsearched_name"]])
    modified, missing = best[best["kind"] == "unsearched"], best[best["kind"] == "missing"]
    right_shift = (modified["mass_shift"] - modified["unsearched_shift"]).abs() < 0.01
    right_name = modified["modification"] == modified["unsearched_name"]
    print(f"{len(modified)} unsearched modifications: shift {right_shift.mean():.1%}, name {right_name.mean():.1%}")
    print(f"{len(missing)} peptides not in the FASTA: {missing['lead_rank'].notna().mean():.1%} get a candidate")

    firsts = np.arange(TIMED_TAGS // len(tagged) + 1) * len(table)
    spectra = concatenate_spectra([run.spectra] * len(firsts))
    spectra.table["precursor"] += np.repeat(firsts, len(run.spectra))
    copies = pd.concat([tagged.assign(precursor=tagged["precursor"] + first) for first in firsts])[:TIMED_TAGS]
    started = time.process_time()
    find_leads(copies, spectra, sources, SETTINGS)
    print(f"{len(copies):,} tags against {len(proteins):,} proteins: {time.process_time() - started:.1f} s")


def measure_real_runs() -> None:
    for folder in (DEFAULT_DATA / "bench" / name for name in COMET_RUNS):
        spectra = {f"{folder.name}.mgf": read_spectra(folder / f"{folder.name}.mgf.gz", SETTINGS)}
        run = link_run(read_searches(folder / f"{folder.name}.pep.xml.gz", SETTINGS), spectra, SETTINGS)
        confident = run.hits[run.confident]
        rows = confident["precursor"].to_numpy()
        for method in (tags, quality):
            add_evidence(run, method.compute(run, SETTINGS))
        good = run.precursors["s_score"] >= 2
        kept = worth_searching(run.precursors["identifiable"].to_numpy(), SETTINGS.triage)
        print(f"{folder.name}: {len(rows)} confident of {len(kept)} precursors")
        print(f"  S >= 2: {good[rows].mean():.0%} of the confident, {good.drop(rows).mean():.0%} of the others")
        print(f"  worth searching: {kept[rows].mean():.0%} and {np.delete(kept, rows).mean():.0%}")
        run.precursors["charge"] = 0
        found = pd.DataFrame(tags.compute(run, SETTINGS).precursors)["charge"].to_numpy()[rows]
        charge = confident["charge"]
        print(f"  charge: {(found == charge).mean():.0%} right; {(charge == 2).mean():.0%} are 2+")


if __name__ == "__main__":
    parts = {"tags": measure_tags, "leads": measure_leads, "real": measure_real_runs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
