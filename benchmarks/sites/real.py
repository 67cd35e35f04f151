"""Localisation on real spectra whose sites are known or labelled.

python -m benchmarks.sites.real [--data FOLDER]
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_runs import COMET_RUNS, DEFAULT_DATA
from benchmarks.sites.again import calls, localise_again, run
from postsearch.chemistry.masses import RESIDUE_MASS
from postsearch.chemistry.modifications import Modification, decode, encode, proforma
from postsearch.core.search import SearchedModification

RENAMED = "DFLNQVY"


def known_sites(data: Path, scratch: Path) -> pd.DataFrame:
    """One Glu of each hit was renamed acetyl-Ser, which weighs the same, and the acetyl moved at random."""
    cases = data.parent / "cases" / "sites"
    expected, rows = pd.read_csv(cases / "expected.tsv", sep="\t"), {}

    def judged(names: tuple[str, ...]) -> dict[str, int]:
        files = [path for name in names for path in (cases / f"{name}.pep.xml.gz", _peaks(data, name))]
        sites = run(files, scratch).table("sites").query("modification == 'Acetyl'")
        sites = sites.merge(expected, on=["run", "scan", "sequence"], suffixes=("", "_true"))
        return calls(sites.assign(wrong=sites["position"] != sites["position_true"]))

    rows = {name: judged((name,)) for name in COMET_RUNS}
    rows["each alone, summed"] = pd.DataFrame(rows).sum(axis=1).to_dict()
    rows["as one experiment"] = judged(COMET_RUNS)
    wrong, sure = expected["pyascore_position"] != expected["position"], expected["pyascore"] >= 19
    peer = {"sites": len(expected), "wrong": wrong.sum(), "at 1%": sure.sum(), "wrong at 1%": wrong[sure].sum()}
    return pd.DataFrame(rows | {"pyAscore at 19": peer}).T.astype("Int64")


def renamed_residues(data: Path, scratch: Path) -> pd.DataFrame:
    """The same trick on the accepted PSMs with seven other residues. Each residue and run is a list of its own."""
    rng, rows = np.random.default_rng(1), {}
    for name in COMET_RUNS:
        folder = run([data / "bench" / name / f"{name}.pep.xml.gz", _peaks(data, name)], scratch)
        counts = []
        for letter in RENAMED:
            mass, info = round(RESIDUE_MASS[letter] - RESIDUE_MASS["S"], 6), folder.summary.searches[0]
            rules = [SearchedModification(name="Renamed", mass=mass, site=site, fixed=False) for site in "ST"]
            psms = folder.psms[folder.psms["sequence"].str.contains(letter)]
            changed = pd.DataFrame(_renamed(psms, letter, mass, rng), index=psms.index)
            info = info.model_copy(update={"modifications": [*info.modifications, *rules]})
            sites = localise_again(folder, psms.assign(**changed), info)
            sites = sites.query("modification == 'Renamed' and evidence == 'spectra'")
            true = sites["precursor"].map(changed["true"].set_axis(psms["precursor"]))
            counts.append(calls(sites.assign(wrong=sites["position"] != true)))
        rows[name] = pd.DataFrame(counts).sum()
    return pd.DataFrame(rows).T


def _renamed(psms: pd.DataFrame, letter: str, mass: float, rng: np.random.Generator) -> Iterator[dict[str, object]]:
    for sequence, text in zip(psms["sequence"], psms["modifications"], strict=True):
        true = rng.choice([site for site, residue in enumerate(sequence, 1) if residue == letter])
        sequence = sequence[: true - 1] + "S" + sequence[true:]
        stated = rng.choice([site for site, residue in enumerate(sequence, 1) if residue in "ST"])
        text = encode([*decode(text), Modification(int(stated), mass, "Renamed")])
        yield {"sequence": sequence, "modifications": text, "peptidoform": proforma(sequence, text), "true": true}


def labelled_phosphopeptides(data: Path, scratch: Path) -> pd.DataFrame:
    """The labels are other tools' calls, so a site that differs need not be wrong."""
    names, labelled = ("phospho_highres", "phospho_lowres"), set()
    for name in names:
        for row in pd.read_csv(data / "sites" / f"{name}.labels.tsv", sep="\t").itertuples():
            sequence = row.peptide.replace("I", "L")
            labelled |= {(row.scan, sequence, int(site)) for site in re.findall(r"(\d+):79", row.modifications)}

    def judged(names: tuple[str, ...]) -> dict[str, int]:
        folder = run([data / "sites" / f"{name}.pep.xml" for name in names], scratch, flr=0.05)
        sites = folder.table("sites").query("modification == 'Phospho'")
        found = [sites["scan"], sites["sequence"].str.replace("I", "L"), sites["position"]]
        differs = ~pd.MultiIndex.from_arrays(found).isin(labelled)
        at_level = sites["flr"] <= 0.05
        counts = {"at 5%": at_level.sum(), "differ": differs[at_level].sum()}
        return {"sites": len(sites), **counts, "no choice": (sites["evidence"] == "only site").sum()}

    return pd.DataFrame({name: judged((name,)) for name in names} | {"as one experiment": judged(names)}).T


def mascot_delta(data: Path, scratch: Path) -> pd.DataFrame:
    """Synthetic phosphopeptides without spectra, among the sequences that were made."""
    made = pd.read_csv(data / "sites" / "Pepmix2_HCD.truth.tsv", sep="\t", dtype="str")
    isomers = {(row.sequence, int(site)) for row in made.itertuples() for site in re.findall(r"\d+", row.positions)}

    def judged(**options: object) -> pd.DataFrame:
        sites = run([data / "sites" / "Pepmix2_HCD.pep.xml.gz"], scratch, **options).table("sites")
        sites = sites[(sites["modification"] == "Phospho") & sites["sequence"].isin(made["sequence"])]
        sites["not a listed isomer"] = ~pd.MultiIndex.from_frame(sites[["sequence", "position"]]).isin(isomers)
        return sites[sites["localised"]].groupby("evidence")[["localised", "not a listed isomer"]].sum()

    every_hit = judged(score="engine", fdr_method="model", fdr=0.99)
    return pd.concat({"accepted PSMs": judged(), "every best hit": every_hit})


def _peaks(data: Path, name: str) -> Path:
    return data / "bench" / name / f"{name}.mgf.gz"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        for check in (known_sites, renamed_residues, labelled_phosphopeptides, mascot_delta):
            print(f"\n{check.__doc__}\n{check(data, Path(scratch, 'out')).to_string()}", flush=True)


if __name__ == "__main__":
    main()
