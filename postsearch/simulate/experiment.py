"""A simulated run, its search and the truth about both."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.chemistry.modifications import decode
from postsearch.chemistry.peptides import encode_peptides
from postsearch.core.search import Search
from postsearch.core.spectra import EXD, Spectra
from postsearch.core.tables import offsets_of
from postsearch.simulate import engine
from postsearch.simulate.acquisition import acquire
from postsearch.simulate.design import ENZYMES, Design
from postsearch.simulate.fragments import list_bonds
from postsearch.simulate.proteome import DECOY_TAG, Proteome, digest, draw_layout, draw_proteome
from postsearch.simulate.sample import draw_precursors

_ACCESSION = "SIM"
_ABUNDANCE_SPREAD = 1.5


@dataclass(frozen=True)
class Simulation:
    """`truth` has a row for each precursor, and `proteins` one for each target protein; see docs/simulator.md."""

    design: Design
    truth: pd.DataFrame
    proteins: pd.DataFrame
    spectra: Spectra
    search: Search

    @property
    def spectrum_files(self) -> dict[str, Spectra]:
        """The spectra as `link_run` takes them."""
        return {self.search.info.spectrum_files[0]: self.spectra}

    def truth_of(self, scans: Any) -> pd.DataFrame:
        """The truth row for row with scan numbers, which may be of CAD, ExD or MS3 scans."""
        rows = self.spectra.table.set_index("scan")["truth_row"].loc[np.asarray(scans)]
        return self.truth.iloc[rows.to_numpy()].reset_index(drop=True)

    def is_correct(self, scans: Any, sequences: Any) -> np.ndarray:
        """Whether each sequence is its scan's true one, I and L being alike. Modifications are not compared."""
        true = self.truth_of(scans)["sequence"].str.replace("I", "L")
        claimed = pd.Series(list(sequences), dtype="str").str.replace("I", "L")
        return ((true == claimed) & (true != "")).to_numpy()

    def is_true_site(self, scans: Any, sequences: Any, names: Any, positions: Any) -> np.ndarray:
        """Whether the sequence is correct and has the named modification there, itself or in its co-eluting isomer."""
        truth = self.truth_of(scans)
        rows = zip(truth["modifications"], truth["isomer_modifications"], names, positions, strict=True)
        placed = [
            any((each.name, each.position) == (name, position) for each in decode(own) + decode(isomer))
            for own, isomer, name, position in rows
        ]
        return self.is_correct(scans, sequences) & np.array(placed, bool)


def simulate(design: Design, seed: int = 1) -> Simulation:
    """The same design and seed always give the same experiment."""
    rng = np.random.default_rng(seed)
    layout = draw_layout(design.proteins, design.homologue_share, rng)
    proteome = draw_proteome(layout, _ACCESSION, rng, design.serine_run_share)
    decoy_proteome = draw_proteome(layout, DECOY_TAG + _ACCESSION, rng, design.serine_run_share)
    foreign_proteome = draw_proteome(draw_layout(200 + design.precursors // 50, 0, rng), "", rng)
    enzyme = ENZYMES[design.enzyme]
    targets, decoys, foreign = (digest(each, enzyme) for each in (proteome, decoy_proteome, foreign_proteome))

    present = (rng.random(design.proteins) < design.present_share) & (design.missing_share < 1)
    abundance = present * rng.lognormal(0, _ABUNDANCE_SPREAD, design.proteins)
    precursors = draw_precursors(targets, foreign, abundance, design, rng)
    spectra = acquire(precursors, foreign, design, rng)
    search = engine.search(spectra, targets, decoys, design)
    search.descriptions = {accession: f"Simulated protein {accession}" for accession in proteome.accessions}
    truth = _truth_table(precursors, spectra.table)
    return Simulation(design, truth, _protein_table(proteome, abundance, truth), spectra, search)


def _truth_table(precursors: pd.DataFrame, scans: pd.DataFrame) -> pd.DataFrame:
    def scan_numbers(chosen: pd.Series) -> pd.Series:
        return scans[chosen].groupby("truth_row")["scan"].first().reindex(precursors.index, fill_value=-1)

    truth = precursors.copy()
    truth.insert(0, "scan", scan_numbers(scans["ms_level"] == 2))
    truth.insert(1, "exd_scan", scan_numbers(scans["activation"] == EXD))
    truth.insert(2, "ms3_scan", scan_numbers(scans["ms_level"] == 3))
    truth.insert(3, "kind", truth.pop("kind"))

    is_peptide = (truth["kind"] != "non-peptide").to_numpy()
    bonds = list_bonds(encode_peptides(truth["sequence"], truth["modifications"]))
    rising = np.lexsort((bonds.y_mass, bonds.owner))
    rising = rising[is_peptide[bonds.owner]]
    y_masses = pa.ListArray.from_arrays(offsets_of(bonds.owner[rising], len(truth)), bonds.y_mass[rising])
    truth["y_masses"] = pd.arrays.ArrowExtensionArray(y_masses)
    truth.loc[~is_peptide, ["sequence", "modifications", "peptidoform", "unsearched_name"]] = ""
    truth.loc[~is_peptide, ["unsearched_shift", "unsearched_site", "is_phospho"]] = (np.nan, 0, False)
    truth["phospho_sites"], truth["isomer_sites"] = (
        _phospho_sites(truth[name]) for name in ("modifications", "isomer_modifications")
    )
    return truth


def _phospho_sites(modifications: pd.Series) -> pd.Series:
    sites = ((str(each.position) for each in decode(text) if each.name == "Phospho") for text in modifications.tolist())
    return pd.Series([";".join(positions) for positions in sites], dtype="str")


def _protein_table(proteome: Proteome, abundance: np.ndarray, truth: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"accession": proteome.accessions, "sequence": proteome.sequences(), "present": abundance > 0})
    counts = truth["proteins"].str.split(";").explode().value_counts()
    return table.assign(abundance=abundance, precursors=counts.reindex(table["accession"], fill_value=0).to_numpy())
