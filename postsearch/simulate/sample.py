"""What the instrument picks up: precursors, with their true peptides, charges, strengths and elution times."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import Modification, decode, encode, proforma
from postsearch.chemistry.peptides import Peptides, encode_peptides
from postsearch.simulate.database import NO_SITE, searched_modifications
from postsearch.simulate.design import Design
from postsearch.simulate.proteome import is_any, per_residue

# Unimod's name, mass and residues
UNSEARCHED = (
    ("Deamidated", 0.984016, "NQ"),
    ("Methyl", 14.015650, "DE"),
    ("Formyl", 27.994915, "ST"),
    ("Acetyl", 42.010565, "KS"),
    ("Carbamyl", 43.005814, "K"),
    ("Cation:Na", 21.981943, "DE"),
    ("Dioxidation", 31.989829, "W"),
)
_OXIDISED_SHARE = 0.2  # of peptides with a methionine
_SECOND_PHOSPHATE_SHARE = 0.15
_MISSED_CLEAVAGE_PENALTY = 1.8  # on the log scale of abundance
_HYDROPHOBICITY = per_residue(
    {"W": 11, "F": 10, "L": 9, "I": 8, "M": 6, "V": 5, "Y": 4, "P": 2, "A": 1, "C": 1, "K": -2, "H": -2, "R": -1}
)


def draw_precursors(
    known: pd.DataFrame, foreign: pd.DataFrame, abundance: np.ndarray, design: Design, rng: np.random.Generator
) -> pd.DataFrame:
    """One row a precursor, in order of elution. `abundance` is each database protein's, 0 for an absent one.

    A non-peptide borrows a foreign peptide's mass and elution time; the truth table drops that sequence.
    """
    available = known[abundance[known["protein"]] > 0]
    non_peptides = rng.binomial(design.precursors, design.non_peptide_share)
    missing = rng.binomial(design.precursors - non_peptides, design.missing_share if len(available) else 1)
    found = design.precursors - non_peptides - missing
    groups = (
        ("peptide", available, np.log(abundance[available["protein"]]), found),
        ("missing", foreign, np.zeros(len(foreign)), missing),
        ("non-peptide", foreign, np.zeros(len(foreign)), non_peptides),
    )
    parts = [_draw_group(kind, pool, level, count, design, rng) for kind, pool, level, count in groups if count]
    table = pd.concat(parts, ignore_index=True).sort_values("retention_time", kind="stable", ignore_index=True)
    table.loc[table["kind"] != "peptide", "proteins"] = ""
    table.loc[(table["kind"] == "peptide") & (table["unsearched_name"] != ""), "kind"] = "unsearched"
    return table.assign(**_draw_isomers(table, design.isomer_share, rng))


def _draw_isomers(precursors: pd.DataFrame, share: float, rng: np.random.Generator) -> dict[str, pd.Series]:
    """For some phosphopeptides, a weaker form with one phosphate on another residue: its modifications and signal."""
    texts, signal = [""] * len(precursors), np.zeros(len(precursors))
    is_phospho = precursors["is_phospho"] & (precursors["kind"] != "non-peptide")
    chosen = np.flatnonzero(is_phospho & (rng.random(len(precursors)) < share)) if share else ()
    for row in chosen:
        sequence, modifications = precursors.at[row, "sequence"], list(decode(precursors.at[row, "modifications"]))
        taken = {modification.position for modification in modifications}
        free = [site for site, letter in enumerate(sequence, 1) if letter in "STY" and site not in taken]
        if free:
            moved = rng.choice([index for index, each in enumerate(modifications) if each.name == "Phospho"])
            modifications[moved] = modifications[moved]._replace(position=int(rng.choice(free)))
            texts[row], signal[row] = encode(modifications), precursors.at[row, "signal"] * rng.uniform(0.1, 1)
    return {"isomer_modifications": pd.Series(texts, dtype="str"), "isomer_signal": pd.Series(signal)}


def _draw_group(
    kind: str, pool: pd.DataFrame, log_abundance: np.ndarray, count: int, design: Design, rng: np.random.Generator
) -> pd.DataFrame:
    length = pool["sequence"].str.len().to_numpy()
    response = rng.normal(size=len(pool)) - _MISSED_CLEAVAGE_PENALTY * pool["missed"].to_numpy()
    response += log_abundance - ((length - 13) / 9) ** 2
    distinct = min(len(pool), int(np.ceil(count / design.repeats)))
    chosen = np.argsort(-(response + rng.gumbel(size=len(pool))), kind="stable")[:distinct]
    species = _describe_species(pool.iloc[chosen], design, rng)

    strength = (response[chosen] - response[chosen].mean()) / (response[chosen].std() or 1)
    weights = np.exp(strength / 2)
    rows = np.concatenate([np.arange(distinct), rng.choice(distinct, count - distinct, p=weights / weights.sum())])
    table = species.iloc[rows].reset_index(drop=True).assign(kind=kind)
    level = 0.6 * (strength[rows] - strength[rows].mean()) + 0.8 * rng.normal(size=count)
    table["signal"] = design.signal * np.exp(design.signal_spread * level)
    table["precursor_intensity"] = np.round(2e5 * table["signal"] * rng.lognormal(0, 0.7, count))
    table["charge"] = np.clip(np.round(table.pop("protons") + rng.normal(0, 0.35, count)), 2, 5).astype(np.int64)
    table["retention_time"] = design.gradient_seconds * (table.pop("elution") + rng.normal(0, 0.002, count))
    error = design.precursor_ppm * 1e-6 * rng.normal(0.05, 0.15, count)
    table["precursor_mz"] = np.round((table["mass"] / table["charge"] + PROTON) * (1 + error), 6)
    return table


def _describe_species(peptides: pd.DataFrame, design: Design, rng: np.random.Generator) -> pd.DataFrame:
    species = peptides[["sequence", "proteins"]].reset_index(drop=True)
    sequences = species["sequence"].tolist()
    can_carry = species["sequence"].str.contains("[STY]").mean()
    phosphorylated = rng.random(len(species)) * can_carry < design.phospho_share
    unsearched = rng.random(len(species)) < design.unsearched_share
    rows = [_modify(*row, rng) for row in zip(sequences, phosphorylated, unsearched, strict=True)]
    columns = ["modifications", "unsearched_name", "unsearched_shift", "unsearched_site"]
    species[columns] = pd.DataFrame(rows, columns=columns)
    species["peptidoform"] = list(map(proforma, sequences, species["modifications"].tolist()))
    species["is_phospho"] = species["modifications"].str.contains("Phospho")

    encoded = encode_peptides(species["sequence"], species["modifications"])
    length = np.diff(encoded.offsets)
    basic = _per_peptide(is_any(encoded.letters, "KRH").astype(float), encoded)
    species["mass"] = encoded.total_mass
    species["protons"] = 0.85 + 0.6 * basic + 0.05 * length + 0.25 * (design.fragmentation == "ETD")
    retention = _per_peptide(_HYDROPHOBICITY[encoded.letters], encoded) * (1 - 0.012 * length)
    retention += 3 * species["is_phospho"] - 4 * species["modifications"].str.contains("Oxidation")
    species["elution"] = 0.05 + 0.9 / (1 + np.exp((30 - retention - rng.normal(0, 2.5, len(species))) / 12))
    return species


def _per_peptide(values: np.ndarray, peptides: Peptides) -> np.ndarray:
    return np.add.reduceat(values, peptides.offsets[:-1])


def _modify(
    sequence: str, phosphorylated: bool, unsearched: bool, rng: np.random.Generator
) -> tuple[str, str, float, int]:
    """The `modifications` text; then the name, shift and site (from 1) of an unsearched one among them."""

    def free_site(residues: str) -> int:
        free = [site for site, letter in enumerate(sequence) if letter in residues and site not in sites]
        return free[rng.integers(len(free))] if free else NO_SITE

    sites: list[int] = []
    if phosphorylated:
        sites.append(free_site("STY"))
    if phosphorylated and rng.random() < _SECOND_PHOSPHATE_SHARE:
        sites.append(free_site("STY"))
    elif "M" in sequence and rng.random() < _OXIDISED_SHARE:
        sites.append(free_site("M"))
    modifications = searched_modifications(sequence, *sites)
    for choice in rng.permutation(len(UNSEARCHED)) if unsearched else ():
        name, shift, residues = UNSEARCHED[choice]
        if (site := free_site(residues)) != NO_SITE:
            return encode([*modifications, Modification(site + 1, shift, name)]), name, shift, site + 1
    return encode(modifications), "", np.nan, 0
