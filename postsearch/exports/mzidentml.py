"""mzIdentML 1.2: each precursor's best hit, decoys too, with `passThreshold` on the accepted ones."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core.phrases import counted
from postsearch.core.search import SearchInfo
from postsearch.core.tables import offsets_of
from postsearch.exports import content, mzidentml_peptides, mzidentml_protocol
from postsearch.exports import vocabulary as terms
from postsearch.exports.markup import SECONDS, cv_param, element, measure, start_tag
from postsearch.exports.references import provide_peak_lists, spectrum_references
from postsearch.exports.sites import site_verdicts, sites_of, with_localised_sites
from postsearch.results.folder import OutputFolder
from postsearch.results.positions import protein_sequences

_NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
_PEPTIDE = ["sequence", "modifications", "peptidoform"]
_OWN_VALUES = ("score", "stratum", "q_global", "class", "rank", "s_score", "rst_verdict", "left_out")
_COLUMNS = [
    *("precursor", "search", "query", "spectrum", "hit_scan", "retention_time", "charge", "precursor_mz", "calc_mass"),
    *("proteins", "protein_starts", "previous_residue", "next_residue", "is_decoy", "accepted"),
    *("engine_score", "engine_expect", "q_value", "pep", *_PEPTIDE, *_OWN_VALUES),
]


def write(path: Path, folder: OutputFolder) -> list[str]:
    hits = with_localised_sites(folder.precursors).filter(_COLUMNS)
    hits = hits[hits["sequence"] != ""].reset_index(drop=True)
    if hits.empty:
        return [f"{path.name} is not written: the search has no hit, and mzIdentML must hold at least one."]
    document = _Document(folder, hits)
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(document.parts())
    gaps = [*document.missing_positions(), *mzidentml_protocol.missing_facts(document.searches)]
    return [*provide_peak_lists(path, folder, document.references), *(f"{path.name} {gap}" for gap in gaps)]


class _Document:
    """Peptides, proteins and the evidence that links them are numbered once, and written in batches."""

    def __init__(self, folder: OutputFolder, hits: pd.DataFrame) -> None:
        self.folder, self.searches = folder, folder.summary.searches
        self.references, self.verdicts = spectrum_references(folder, hits), site_verdicts(folder)
        self.scores_sites = bool(self.verdicts) or bool(hits["peptidoform"].str.contains("[#?{]").any())
        hits = hits.join(self.references.of_hits).assign(calc_mz=content.calculated_mz(hits))
        # A spectrum has one result, so the hits of its co-isolated precursors go together.
        hits["result"] = hits.groupby(["source", "spectrum_id"], sort=False).ngroup()
        hits["peptide"] = hits.groupby(_PEPTIDE, sort=False).ngroup()
        self.hits = hits.sort_values("result", kind="stable", ignore_index=True)
        links = content.protein_links(folder, self.hits)
        links = links.join(self.hits[["peptide", "search", "is_decoy", "accepted"]], on="hit")
        links["protein"] = pd.factorize(links["accession"])[0]
        self.links = links.assign(evidence=links.groupby(["peptide", "protein", "start"], sort=False).ngroup())

    def missing_positions(self) -> Iterator[str]:
        unplaced = self.links[self.links["start"] < 1]
        if len(unplaced):
            decoys = unplaced["is_decoy"].all()
            peptides = counted(unplaced["peptide"].nunique(), "decoy peptide" if decoys else "peptide")
            yield (
                f"lacks the position of {peptides} in a protein, which the standard asks for. "
                "Pass the FASTA that was searched, with its decoys, as a further input."
            )

    def parts(self) -> Iterator[str]:
        folder, searches, sources = self.folder, self.searches, self.references.sources
        groups = folder.table("proteins")
        with_proteins = groups is not None and len(groups) > 0
        yield '<?xml version="1.0" encoding="UTF-8"?>\n'
        yield start_tag("MzIdentML", xmlns=_NAMESPACE, id="postsearch_results", version="1.2.0")
        yield mzidentml_protocol.vocabularies_and_software(searches)
        yield start_tag("SequenceCollection")
        yield from self._proteins()
        for hit in content.records(self.hits[["peptide", *_PEPTIDE]].drop_duplicates("peptide")):
            yield mzidentml_peptides.peptide(hit, self.scores_sites)
        yield from map(mzidentml_peptides.evidence, content.records(self.links.drop_duplicates("evidence")))
        yield "</SequenceCollection>\n"
        yield mzidentml_protocol.analyses(folder, searches, sources, with_proteins, self.scores_sites)
        yield start_tag("DataCollection") + mzidentml_protocol.inputs(folder, searches, sources)
        yield start_tag("AnalysisData") + start_tag("SpectrumIdentificationList", id="psms")
        yield from self._results()
        yield "</SpectrumIdentificationList>\n"
        if groups is not None and with_proteins:
            yield from self._protein_groups(groups)
        yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"

    def _proteins(self) -> Iterator[str]:
        names, descriptions = mzidentml_protocol.database_names(self.searches), self.folder.descriptions
        databases = [f"database_{names.index(info.database)}" for info in self.searches]
        sequences = protein_sequences(self.folder)
        for link in content.records(self.links.drop_duplicates("protein")):
            name = link["accession"]  # of an automatic decoy it is not the target's, whose sequence it lacks
            known = descriptions.get(name, ""), sequences.get(name, "")
            yield mzidentml_peptides.protein(link, databases[link["search"]], *known)

    def _results(self) -> Iterator[str]:
        offsets, evidence = offsets_of(self.links["hit"].to_numpy(), len(self.hits)), self.links["evidence"].to_numpy()
        score_kinds = [_score_kinds(info) for info in self.searches]

        def item(hit: dict[str, Any]) -> str:
            own = evidence[offsets[hit["hit"]] : offsets[hit["hit"] + 1]].tolist()
            scores = [measure(kind, hit[name]) for name, kind in score_kinds[hit["search"]].items()]
            if self.scores_sites:
                scores += mzidentml_peptides.site_scores(sites_of(hit, self.verdicts), len(hit["sequence"]))
            return _item(hit, own, scores)

        for number, (hit, *others) in groupby(
            content.records(self.hits.reset_index(names="hit")), itemgetter("result")
        ):
            yield element(
                "SpectrumIdentificationResult",
                *map(item, (hit, *others)),
                measure(terms.SPECTRUM_TITLE, hit["spectrum"]),
                measure(terms.PEAK_LIST_SCANS, hit["hit_scan"] if hit["hit_scan"] >= 0 else ""),
                measure(terms.SCAN_START_TIME, hit["retention_time"], **SECONDS),
                id=f"result_{number}",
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


def _score_kinds(info: SearchInfo) -> dict[str, terms.Term | str]:
    """The term, or else the name, under which each column is written."""
    engine = terms.key_of(info.engine)
    own_name = f"{info.engine}:{info.score_name or 'score'}"
    return {
        "engine_score": terms.ENGINE_SCORES.get((engine, terms.key_of(info.score_name.rpartition(":")[2])), own_name),
        "engine_expect": terms.ENGINE_EXPECTS.get(engine, terms.PSM_EXPECT),
        "q_value": terms.PSM_Q_VALUE,
        "pep": terms.PSM_PEP,
        **{name: f"postsearch:{name}" for name in _OWN_VALUES},
    }


def _item(hit: dict[str, Any], evidence: list[int], scores: list[str]) -> str:
    return element(
        "SpectrumIdentificationItem",
        *(f'<PeptideEvidenceRef peptideEvidence_ref="evidence_{number}"/>\n' for number in evidence),
        *scores,
        id=f"psm_{hit['hit']}",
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
