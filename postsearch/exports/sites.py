"""Where an exported hit's modifications sit, and how sure that is. Positions are as the PSI formats count them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from postsearch.chemistry.ambiguity import stated_alternatives
from postsearch.chemistry.modifications import C_TERM, UNPLACED, Modification, decode, label
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.evidence.sites.localise import NO_EVIDENCE, ONLY_SITE
from postsearch.exports.content import records
from postsearch.results.folder import OutputFolder

_COLUMNS = ["precursor", "sequence", "modification", "position", "terminus", "alternatives"]
_VERDICT = ["localised", "evidence", "site_score", "flr"]

Verdicts = Mapping[tuple[int, int, str], dict[str, Any]]  # rows of sites.tsv by precursor, position and modification


class Site(NamedTuple):
    modification: Modification
    position: int | None  # the best; 0 is the N-terminus, and the C-terminus follows the last residue
    is_sure: bool = True
    alternatives: tuple[int, ...] = ()  # of a doubtful site; none where it may be anywhere
    evidence: str = ""  # as in sites.tsv; empty where nothing doubts or scores the site
    score: float = math.nan
    flr: float = math.nan


def with_localised_sites(hits: pd.DataFrame) -> pd.DataFrame:
    """The hits, with the accepted ones' `peptidoform` and `modifications` as localisation left them."""
    if "localised_peptidoform" not in hits:  # a folder of the first release
        return hits
    is_localised = hits["localised_peptidoform"] != ""
    names = ("peptidoform", "modifications")
    return hits.assign(**{name: hits[name].mask(is_localised, hits[f"localised_{name}"]) for name in names})


def site_verdicts(folder: OutputFolder) -> Verdicts:
    """Of the sites that had a choice of position."""
    table = folder.table("sites")
    if table is None:
        return {}
    table = table.loc[(table["evidence"] != ONLY_SITE) & table["position"].notna(), [*_COLUMNS, *_VERDICT]]
    verdicts = {}
    for row in records(table):
        ends = {N_TERM_SITE: 0, C_TERM_SITE: len(row["sequence"]) + 1}
        others = [ends[name] if name in ends else int(name) for name in row["alternatives"].split(";") if name]
        key = row["precursor"], ends.get(row["terminus"], int(row["position"])), row["modification"]
        verdicts[key] = {name: row[name] for name in _VERDICT} | {"alternatives": others}
    return verdicts


def sites_of(hit: Mapping[str, Any], verdicts: Verdicts) -> list[Site]:
    """One for each modification, in their order. A doubt comes from localisation, or else from the search."""
    peptidoform, sites = hit["peptidoform"], []
    has_doubt = "#" in peptidoform or "?" in peptidoform
    for modification in decode(hit["modifications"]):
        position = len(hit["sequence"]) + 1 if modification.position == C_TERM else modification.position
        if position == UNPLACED:
            sites.append(Site(modification, None, False, evidence=NO_EVIDENCE))
        elif verdicts and (verdict := verdicts.get((hit["precursor"], position, label(modification)))):
            scored = verdict["evidence"], verdict["site_score"], verdict["flr"]
            sites.append(Site(modification, position, verdict["localised"], tuple(verdict["alternatives"]), *scored))
        elif has_doubt and (others := stated_alternatives(peptidoform, position)) is not None:
            sites.append(Site(modification, position, False, tuple(others), NO_EVIDENCE))
        else:
            sites.append(Site(modification, position))
    return sites
