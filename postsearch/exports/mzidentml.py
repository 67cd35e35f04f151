"""mzIdentML 1.2: each precursor's best hit, decoys too, with `passThreshold` on the accepted ones."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core.search import SearchInfo
from postsearch.core.tables import offsets_of
from postsearch.exports import content, mzidentml_protocol
from postsearch.exports import vocabulary as terms
from postsearch.exports.markup import SECONDS, cv_param, element, measure, modification_param, start_tag
from postsearch.exports.references import spectrum_references
from postsearch.results.folder import OutputFolder

_NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
_PEPTIDE = ["sequence", "modifications", "peptidoform"]
_OWN_VALUES = ("score", "stratum", "q_global", "class", "rank", "s_score", "rst_verdict", "left_out")
_COLUMNS = [
    *("precursor", "search", "query", "spectrum", "hit_scan", "retention_time", "charge", "precursor_mz", "calc_mass"),
    *("proteins", "previous_residue", "next_residue", "is_decoy", "accepted"),
    *("engine_score", "engine_expect", "q_value", "pep", *_PEPTIDE, *_OWN_VALUES),
]


def write(path: Path, folder: OutputFolder) -> list[str]:
    hits = folder.precursors.loc[folder.precursors["sequence"] != "", _COLUMNS].reset_index(drop=True)
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(_Document(folder, hits).parts())
    if hits.empty:
        return [f"{path.name} holds no hit, and so is not valid mzIdentML, whose schema asks for at least one."]
    return []


class _Document:
    """Peptides, proteins and the evidence that links them are numbered once, and written in batches."""

    def __init__(self, folder: OutputFolder, hits: pd.DataFrame) -> None:
        self.folder, self.searches = folder, folder.summary.searches
        self.sources, references = spectrum_references(folder, hits)
        peptide = hits.groupby(_PEPTIDE, sort=False).ngroup()
        self.hits = hits.join(references).assign(peptide=peptide, calc_mz=content.calculated_mz(hits))
        links = content.protein_links(hits, self.searches)
        of_hit = self.hits[["peptide", "search", "is_decoy", "accepted", "previous_residue", "next_residue"]]
        links = links.join(of_hit, on="hit").assign(is_first=~links["hit"].duplicated())
        links["protein"] = pd.factorize(links["accession"])[0]
        self.links = links.assign(evidence=links.groupby(["peptide", "protein"], sort=False).ngroup())

    def parts(self) -> Iterator[str]:
        folder, searches = self.folder, self.searches
        groups = folder.table("proteins")
        with_proteins = groups is not None and len(groups) > 0
        yield '<?xml version="1.0" encoding="UTF-8"?>\n'
        yield start_tag("MzIdentML", xmlns=_NAMESPACE, id="postsearch_results", version="1.2.0")
        yield mzidentml_protocol.vocabularies_and_software(searches)
        yield start_tag("SequenceCollection")
        yield from self._proteins()
        yield from map(_peptide, content.records(self.hits[["peptide", *_PEPTIDE]].drop_duplicates("peptide")))
        yield from map(_evidence, content.records(self.links.drop_duplicates("evidence")))
        yield "</SequenceCollection>\n"
        yield mzidentml_protocol.analyses(folder, searches, self.sources, with_proteins)
        yield start_tag("DataCollection") + mzidentml_protocol.inputs(folder, searches, self.sources)
        yield start_tag("AnalysisData") + start_tag("SpectrumIdentificationList", id="psms")
        yield from self._results()
        yield "</SpectrumIdentificationList>\n"
        if groups is not None and with_proteins:
            yield from self._protein_groups(groups)
        yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"

    def _proteins(self) -> Iterator[str]:
        names, descriptions = mzidentml_protocol.database_names(self.searches), self.folder.descriptions
        databases = [f"database_{names.index(info.database)}" for info in self.searches]
        for link in content.records(self.links.drop_duplicates("protein")):
            yield element(
                "DBSequence",
                measure(terms.PROTEIN_DESCRIPTION, descriptions.get(link["accession"], "")),
                id=f"protein_{link['protein']}",
                accession=link["accession"],
                searchDatabase_ref=databases[link["search"]],
            )

    def _results(self) -> Iterator[str]:
        offsets, evidence = offsets_of(self.links["hit"].to_numpy(), len(self.hits)), self.links["evidence"].to_numpy()
        score_kinds = [_score_kinds(info) for info in self.searches]
        for row, hit in enumerate(content.records(self.hits)):
            own = evidence[offsets[row] : offsets[row + 1]].tolist()
            yield element(
                "SpectrumIdentificationResult",
                _item(row, hit, own, score_kinds[hit["search"]]),
                measure(terms.SPECTRUM_TITLE, hit["spectrum"]),
                measure(terms.PEAK_LIST_SCANS, hit["hit_scan"] if hit["hit_scan"] >= 0 else ""),
                measure(terms.SCAN_START_TIME, hit["retention_time"], **SECONDS),
                id=f"result_{row}",
                spectrumID=hit["spectrum_id"],
                spectraData_ref=f"spectra_{hit['source']}",
            )

    def _protein_groups(self, groups: pd.DataFrame) -> Iterator[str]:
        links = self.links[self.links["accepted"]]
        rows_of, numbers = links.groupby("accession").indices, links[["protein", "evidence", "hit"]].to_numpy()
        yield start_tag("ProteinDetectionList", id="proteins")
        for number, group in enumerate(content.records(groups)):
            members = group["proteins"].split(";")
            roles = {name: [terms.LEADING_PROTEIN] for name in members}
            roles |= {name: [terms.NON_LEADING_PROTEIN] for name in group["subset_proteins"].split(";") if name}
            roles[members[0]].append(terms.GROUP_REPRESENTATIVE)
            yield element(
                "ProteinAmbiguityGroup",
                *(_hypothesis(number, numbers[rows_of[name]], own) for name, own in roles.items()),
                cv_param(terms.GROUP_PASSES, True),
                measure(terms.GROUP_Q_VALUE, group["q_value"]),
                measure("postsearch:score", group["score"]),
                id=f"group_{number}",
            )
        yield cv_param(terms.GROUP_COUNT, len(groups)) + "</ProteinDetectionList>\n"


def _peptide(hit: dict[str, Any]) -> str:
    sequence = hit["sequence"]
    modifications = [
        element(
            "Modification",
            modification_param(modification.name),
            location=location,
            residues=sequence[location - 1] if location and location <= len(sequence) else None,
            monoisotopicMassDelta=modification.mass,
        )
        for location, modification in content.located_modifications(hit)
    ]
    children = (
        f"<PeptideSequence>{sequence}</PeptideSequence>\n",
        *modifications,
        cv_param(terms.PROFORMA, hit["peptidoform"]),
    )
    return element("Peptide", *children, id=f"peptide_{hit['peptide']}")


def _evidence(link: dict[str, Any]) -> str:
    def flank(residue: str) -> str | None:
        """Engines state it for a hit's first protein only."""
        return residue if link["is_first"] and len(residue) == 1 and (residue == "-" or "A" <= residue <= "Z") else None

    return element(
        "PeptideEvidence",
        id=f"evidence_{link['evidence']}",
        peptide_ref=f"peptide_{link['peptide']}",
        dBSequence_ref=f"protein_{link['protein']}",
        pre=flank(link["previous_residue"]),
        post=flank(link["next_residue"]),
        isDecoy=link["is_decoy"],
    )


def _score_kinds(info: SearchInfo) -> dict[str, terms.Term | str]:
    """The term, or else the name, under which each column is written."""
    engine = terms.key_of(info.engine)
    own_name = f"{info.engine}:{info.score_name or 'score'}"
    return {
        "engine_score": terms.ENGINE_SCORES.get((engine, terms.key_of(info.score_name)), own_name),
        "engine_expect": terms.ENGINE_EXPECTS.get(engine, terms.PSM_EXPECT),
        "q_value": terms.PSM_Q_VALUE,
        "pep": terms.PSM_PEP,
        **{name: f"postsearch:{name}" for name in _OWN_VALUES},
    }


def _item(row: int, hit: dict[str, Any], evidence: list[int], score_kinds: dict[str, terms.Term | str]) -> str:
    return element(
        "SpectrumIdentificationItem",
        *(f'<PeptideEvidenceRef peptideEvidence_ref="evidence_{number}"/>\n' for number in evidence),
        *(measure(kind, hit[name]) for name, kind in score_kinds.items()),
        id=f"psm_{row}",
        rank=1,
        passThreshold=hit["accepted"],
        peptide_ref=f"peptide_{hit['peptide']}",
        chargeState=hit["charge"],
        experimentalMassToCharge=hit["precursor_mz"],
        calculatedMassToCharge=None if math.isnan(hit["calc_mz"]) else hit["calc_mz"],
    )


def _hypothesis(group: int, links: np.ndarray, roles: list[terms.Term]) -> str:
    """`links` has the protein, the evidence and the hit of each of one protein's accepted PSMs."""
    items: dict[int, list[str]] = {}
    for _, evidence, hit in links.tolist():
        item = element("SpectrumIdentificationItemRef", spectrumIdentificationItem_ref=f"psm_{hit}")
        items.setdefault(evidence, []).append(item)
    protein = f"protein_{links[0, 0]}"
    return element(
        "ProteinDetectionHypothesis",
        *(
            element("PeptideHypothesis", *own, peptideEvidence_ref=f"evidence_{number}")
            for number, own in items.items()
        ),
        *map(cv_param, roles),
        id=f"group_{group}_{protein}",
        dBSequence_ref=protein,
        passThreshold=terms.LEADING_PROTEIN in roles,
    )
