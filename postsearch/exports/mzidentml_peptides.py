"""The mzIdentML elements of proteins, peptides and the evidence between them, and the scores of their sites."""

import math
from collections.abc import Iterator
from typing import Any

from postsearch.evidence.sites.localise import MASCOT_DELTA
from postsearch.exports import vocabulary as terms
from postsearch.exports.markup import cv_param, element, measure, modification_param, user_param
from postsearch.exports.sites import Site, sites_of

_STAND_IN = 1  # a residue, since psm_utils cannot read two modifications of one terminus


def protein(link: dict[str, Any], database: str, description: str, sequence: str) -> str:
    return element(
        "DBSequence",
        f"<Seq>{sequence}</Seq>\n" if sequence.isascii() and sequence.isalpha() else "",
        measure(terms.PROTEIN_DESCRIPTION, description),
        id=f"protein_{link['protein']}",
        accession=link["accession"],
        length=len(sequence) or None,
        searchDatabase_ref=database,
    )


def peptide(hit: dict[str, Any], with_indices: bool) -> str:
    """Every modification gets a location, which readers need. The hit's site scores say where that is a stand-in."""
    sequence, modifications = hit["sequence"], []
    for index, (modification, position, *_) in enumerate(sites_of(hit, {}), 1):
        modifications.append(
            element(
                "Modification",
                modification_param(modification.name),
                cv_param(terms.MODIFICATION_INDEX, index) if with_indices else "",
                location=_STAND_IN if position is None else position,
                residues=sequence[position - 1] if position and position <= len(sequence) else None,
                monoisotopicMassDelta=modification.mass,
            )
        )
    # The term for ProForma is newer than many a ProteoWizard, which refuses a file with a term that it does not know.
    proforma = user_param(terms.PROFORMA.name, hit["peptidoform"])
    children = (f"<PeptideSequence>{sequence}</PeptideSequence>\n", *modifications, proforma)
    return element("Peptide", *children, id=f"peptide_{hit['peptide']}")


def evidence(link: dict[str, Any]) -> str:
    def flank(residue: str) -> str | None:
        return residue if len(residue) == 1 and (residue == "-" or "A" <= residue <= "Z") else None

    return element(
        "PeptideEvidence",
        id=f"evidence_{link['evidence']}",
        peptide_ref=f"peptide_{link['peptide']}",
        dBSequence_ref=f"protein_{link['protein']}",
        start=link["start"] if link["start"] > 0 else None,
        end=link["end"] if link["start"] > 0 else None,
        pre=flank(link["previous_residue"]),
        post=flank(link["next_residue"]),
        isDecoy=link["is_decoy"],
    )


def site_scores(sites: list[Site], length: int) -> Iterator[str]:
    """`index:score:positions:localised` for each site that had a choice. A doubtful one lists all that it may have."""
    for index, site in enumerate(sites, 1):
        if not site.evidence:
            continue
        rivals = () if site.is_sure else site.alternatives or range(1, length + 1)
        positions = "|".join(map(str, sorted({site.position or 0, *rivals})))
        if not math.isnan(site.flr):
            term, score = terms.SITE_FLR_SCORE, f"{site.flr:.6f}"
        else:
            term = terms.MASCOT_DELTA if site.evidence == MASCOT_DELTA else terms.SITE_SCORE
            score = f"{site.score if math.isfinite(site.score) else 0:.2f}"
        yield cv_param(term, f"{index}:{score}:{positions}:{str(site.is_sure).lower()}")
