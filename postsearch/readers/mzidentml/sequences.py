"""The proteins, peptides and the evidence between them, which hits refer to by id."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, sites_at
from postsearch.core.errors import quote
from postsearch.readers.mzidentml.elements import damage, integer, number, parameters, value_of
from postsearch.readers.shifts import Shift, is_own_mass, named_shift, shift_called

_NOT_RESIDUES = re.compile(r"\[[^\]]*\]|\{[^}]*\}|[^A-Z]")


class Peptide(NamedTuple):
    sequence: str
    sites: list[tuple[int, Shift]]
    peptidoform: str  # only where the file gives ProForma that doubts a site


class PeptideEvidence(NamedTuple):
    protein_id: str
    peptide_id: str
    is_decoy: bool
    previous_residue: str
    next_residue: str
    start: str  # from 1; empty where unknown


@dataclass
class Sequences:
    path: Path
    accessions: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)  # by the protein's id
    peptides: dict[str, Peptide] = field(default_factory=dict)
    evidence: dict[str, PeptideEvidence] = field(default_factory=dict)
    evidence_of_peptide: dict[str, list[PeptideEvidence]] = field(default_factory=dict)
    has_decoy_flags: bool = False

    def add_protein(self, element: Any) -> None:
        self.accessions[element.get("id")] = element.get("accession", "")
        self.descriptions[element.get("id")] = value_of(parameters(element), "protein description")

    def add_evidence(self, element: Any) -> None:
        flag = element.get("isDecoy", "false").strip().lower()
        if flag not in ("true", "1", "false", "0"):
            raise damage(self.path, element, f"`isDecoy` is neither true nor false: {quote(flag)}")
        flanks = element.get("pre", ""), element.get("post", "")
        start = element.get("start", "").strip().lstrip("0")
        start = start if start.isdecimal() and len(start) < 10 else ""
        protein_id = element.get("dBSequence_ref") or element.get("DBSequence_Ref")  # as Comet spells it
        self.has_decoy_flags |= "isDecoy" in element.attrib
        evidence = PeptideEvidence(protein_id, element.get("peptide_ref"), flag in ("true", "1"), *flanks, start)
        self.evidence[element.get("id")] = evidence
        self.evidence_of_peptide.setdefault(evidence.peptide_id, []).append(evidence)

    def add_peptide(self, element: Any) -> None:
        sequence = "".join(element.findtext("{*}PeptideSequence", "").split()).upper()
        for substitution in element.iterchildren("{*}SubstitutionModification"):
            sequence = self._substituted(sequence, substitution)
        if not re.fullmatch("[A-Z]+", sequence):
            raise damage(self.path, element, f"the peptide {quote(sequence)} is not a sequence of amino-acid letters")
        sites = [self._site(sequence, modification) for modification in element.iterchildren("{*}Modification")]
        sites = [(at, shift) for at, shift in sites if not (at > 0 and is_own_mass(sequence[at - 1], shift.mass))]
        proforma = value_of(parameters(element), "proforma peptidoform sequence") if sites else ""
        if _NOT_RESIDUES.sub("", proforma) != sequence:
            proforma = ""
        # postsearch writes a modification without a site first, on residue 1, since readers need a location.
        for index, (position, shift) in enumerate(sites[: proforma.count("{")]):
            sites[index] = UNPLACED if position in (N_TERM, 1) else position, shift
        self.peptides[element.get("id")] = Peptide(sequence, sites, proforma if re.search("[#?]", proforma) else "")

    def _substituted(self, sequence: str, element: Any) -> str:
        original, replacement = element.get("originalResidue", ""), element.get("replacementResidue", "")
        if element.get("location") is None:  # every such residue, by the standard
            return sequence.replace(original, replacement) if len(original) == len(replacement) == 1 else sequence
        place = integer(self.path, element, "location", 0)
        if not 1 <= place <= len(sequence) or len(replacement) != 1:
            raise damage(self.path, element, "a substitution lies outside its peptide or names no residue")
        return sequence[: place - 1] + replacement + sequence[place:]

    def _site(self, sequence: str, element: Any) -> tuple[int, Shift]:
        position = integer(self.path, element, "location", UNPLACED)
        if position == len(sequence) + 1:
            position = C_TERM
        elif position > len(sequence) or position < UNPLACED:
            raise damage(self.path, element, "a modification lies outside its peptide")
        elif position < 0:
            position = UNPLACED
        sites = sites_at(sequence, position)
        shift = read_shift(element, number(self.path, element, "monoisotopicMassDelta"), sites)
        if shift is None and not math.isnan(mass := number(self.path, element, "avgMassDelta")):
            shift = named_shift(mass, sites, average=True)
        if shift is None:
            raise damage(self.path, element, "a modification has neither a mass nor a Unimod name")
        return position, shift


def read_shift(element: Any, mass: float, sites: tuple[str, ...]) -> Shift | None:
    """A modification by its mass, with the name that the file gives it where that fits; else by the name alone."""
    named = [term for name, term in parameters(element).items() if name != "modification index"]
    terms = [term.get(key, "") for term in named for key in ("accession", "name", "value")]
    called = next(filter(None, map(shift_called, filter(None, terms))), None)
    return called if math.isnan(mass) else named_shift(mass, sites, called.name if called else "")
