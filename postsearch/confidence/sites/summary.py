"""What summary.json says under `sites`."""

import pandas as pd

from postsearch.core.record import Record
from postsearch.evidence.sites.localise import ONLY_SITE, SPECTRA


class SiteCounts(Record):
    sites: int
    localised: int


class ModificationSites(SiteCounts):
    """The rows of sites.tsv for one modification."""

    modification: str
    by_evidence: dict[str, SiteCounts]  # as the column `evidence` names it
    has_flr: bool  # whether sites were scored on spectra, against decoy residues
    threshold: float | None  # the lowest score of a site that is localised at the FLR level
    protein_sites: SiteCounts | None  # None where no position in a protein is known

    @property
    def has_choice(self) -> bool:
        return set(self.by_evidence) != {ONLY_SITE}


class SiteSummary(Record):
    flr: float
    modifications: list[ModificationSites]  # the commonest first


def summarise_sites(sites: pd.DataFrame, protein_sites: pd.DataFrame, level: float) -> SiteSummary:
    modifications = []
    for name, own in sites.groupby("modification"):
        in_proteins = protein_sites[protein_sites["modification"] == name]
        scores = own.loc[own["localised"] & (own["evidence"] == SPECTRA), "site_score"]
        modifications.append(
            ModificationSites(
                **dict(_counts(own)),
                modification=str(name),
                by_evidence={str(evidence): _counts(rows) for evidence, rows in own.groupby("evidence")},
                has_flr=bool(own["flr"].notna().any()),
                threshold=scores.min() if len(scores) else None,
                protein_sites=_counts(in_proteins) if len(in_proteins) else None,
            )
        )
    return SiteSummary(flr=level, modifications=sorted(modifications, key=lambda each: -each.sites))


def _counts(sites: pd.DataFrame) -> SiteCounts:
    return SiteCounts(sites=len(sites), localised=int(sites["localised"].sum()))
