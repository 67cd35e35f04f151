"""FASTA, MGF and the truth table."""

from collections.abc import Iterable
from pathlib import Path

from postsearch.results import mgf
from postsearch.simulate.experiment import Simulation

_FASTA_WIDTH = 60


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in lines)
    return path


def write_fasta(path: Path, simulation: Simulation) -> Path:
    """The target proteins, present or not."""
    lines = []
    for accession, sequence in zip(simulation.proteins["accession"], simulation.proteins["sequence"], strict=True):
        lines.append(f">{accession} {simulation.search.descriptions[accession]}")
        lines += [sequence[start : start + _FASTA_WIDTH] for start in range(0, len(sequence), _FASTA_WIDTH)]
    return write_lines(path, lines)


def write_mgf(path: Path, simulation: Simulation) -> Path:
    """Every MS2 and MS3 scan, with its filter string in the title."""
    mgf.write_mgf(path, simulation.spectra)
    return path


def write_truth(path: Path, simulation: Simulation) -> Path:
    truth = simulation.truth.drop(columns=["modifications", "isomer_modifications"])
    truth["y_masses"] = [";".join(f"{mass:.5f}" for mass in masses) for masses in truth["y_masses"].tolist()]
    truth["is_phospho"] = truth["is_phospho"].map({True: "true", False: "false"})
    truth.round(6).to_csv(path, sep="\t", index=False, encoding="utf-8", lineterminator="\n")
    return path
