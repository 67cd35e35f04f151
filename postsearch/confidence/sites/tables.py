"""Which sites are localised, and the tables and peptidoforms that say so."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from postsearch.chemistry.ambiguity import ambiguous_proforma
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, decode, encode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.confidence.sites.columns import LOCALISED_SCHEMA, SITE_SCHEMA
from postsearch.confidence.sites.flr import false_localisation_rates
from postsearch.core.phrases import counted
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table, text_buffers
from postsearch.evidence.sites.localise import MASCOT_DELTA, ONLY_SITE, SLIP, SPECTRA, TOO_MANY, Localisation
from postsearch.readers.columns import join_by_row

_TERMINI = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE}
_SCORE_DECIMALS = 2


@dataclass
class SiteTables:
    """`precursor` joins them all."""

    sites: pd.DataFrame  # SITE_SCHEMA without `protein_sites`, and with `localised_peptidoform`
    peptidoforms: pd.DataFrame  # LOCALISED_SCHEMA, indexed by precursor
    placements: pd.DataFrame  # see `results.sites.rival_placements`
    decoys: pd.DataFrame  # these two are as in `Localisation`, for the FLR of protein sites
    rivals: pd.DataFrame
    warnings: list[str]


def site_tables(psms: pd.DataFrame, found: Localisation, settings: Settings) -> SiteTables:
    """`found` points into `psms`."""
    length = psms["sequence"].str.len().to_numpy(np.int64)
    sites, alternatives, placements = (_with_positions(table, length) for table in found[:3])
    decoys = found.decoys.join(psms[["precursor", "sequence"]], on="hit")
    sites = _judged(sites.assign(site_score=sites["site_score"].round(_SCORE_DECIMALS)), decoys, found.rivals, settings)
    alternatives = alternatives.merge(sites.loc[~sites["localised"], ["hit", "number"]]).sort_values("place")
    peptidoforms = _peptidoforms(psms, sites, alternatives)

    sites = _described(sites[sites["is_variable"]], psms.assign(**peptidoforms), alternatives, length)
    precursor = psms["precursor"].to_numpy()
    return SiteTables(
        sites=sites[[*(name for name in SITE_SCHEMA if name in sites), "localised_peptidoform"]],
        peptidoforms=peptidoforms.set_axis(precursor),
        placements=placements[["turn", "lag", "number", "site"]].assign(precursor=precursor[placements["hit"]]),
        decoys=decoys,
        rivals=found.rivals,
        warnings=_warnings(sites, settings),
    )


def _with_positions(table: pd.DataFrame, length: np.ndarray) -> pd.DataFrame:
    """Add `site`: the place as a `Modification` gives its position."""
    return table.assign(site=np.where(table["place"] > length[table["hit"]], C_TERM, table["place"]))


def _judged(sites: pd.DataFrame, decoys: pd.DataFrame, rivals: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Add `flr` and `localised`."""
    evidence, score, rates = sites["evidence"], sites["site_score"], np.full(len(sites), np.nan)
    scored = (evidence == SPECTRA).to_numpy()
    rates[scored] = false_localisation_rates(sites[scored], decoys, rivals, settings.sites.lowest_score)
    needed = evidence.map({MASCOT_DELTA: settings.sites.mascot_delta, SLIP: settings.sites.slip}).astype(float)
    return sites.assign(flr=rates, localised=(evidence == ONLY_SITE) | (rates <= settings.flr) | (score >= needed))


def _peptidoforms(psms: pd.DataFrame, sites: pd.DataFrame, alternatives: pd.DataFrame) -> pd.DataFrame:
    """Most PSMs keep their own text: only those with a moved or a doubtful site are written anew."""
    moved: dict[int, dict[int, int]] = defaultdict(dict)
    for hit, number, site in sites.loc[sites["has_moved"], ["hit", "number", "site"]].to_numpy().tolist():
        moved[hit][number] = site
    others: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for hit, number, site in alternatives[["hit", "number", "site"]].to_numpy().tolist():
        others[hit][number].append(site)
    # Spectra settle a doubt that the engine had. One about what the modification is stays as it was written.
    stated = psms["peptidoform"]
    scored = np.isin(np.arange(len(psms)), sites.loc[sites["evidence"] == SPECTRA, "hit"])
    is_rewritten = scored & stated.str.contains("#", regex=False).to_numpy()
    is_rewritten[list(moved.keys() | others.keys())] = True
    rows = np.flatnonzero(is_rewritten & ~stated.str.contains(r"\]\?|INFO:").to_numpy())

    peptidoforms, texts = stated.tolist(), psms["modifications"].tolist()
    for hit, sequence in zip(rows.tolist(), psms["sequence"].iloc[rows].tolist(), strict=True):
        best = [each._replace(position=moved[hit].get(n, each.position)) for n, each in enumerate(decode(texts[hit]))]
        doubts = [(each, others[hit].get(number, [])) for number, each in enumerate(best)]
        peptidoforms[hit], texts[hit] = ambiguous_proforma(sequence, doubts), encode(best)
    return make_table(LOCALISED_SCHEMA, {"localised_peptidoform": peptidoforms, "localised_modifications": texts})


def _described(sites: pd.DataFrame, psms: pd.DataFrame, alternatives: pd.DataFrame, length: np.ndarray) -> pd.DataFrame:
    """The sites in the order of psms.tsv, with the columns that a reader needs."""
    hit = sites["hit"].to_numpy()
    order = np.lexsort((sites["place"], psms["precursor"].to_numpy()[hit], -psms["score"].to_numpy()[hit]))
    sites = sites.iloc[order].reset_index(drop=True).join(psms, on="hit")
    hit, is_placed = hit[order], sites["place"] != UNPLACED
    position = np.clip(sites["place"].to_numpy(), 1, length[hit])
    letters, offsets = text_buffers(psms["sequence"])
    residue = pd.Series(letters[offsets[hit] + position - 1].view("S1").astype("U1"), dtype="str")
    alternatives = alternatives.merge(sites[["hit", "number"]].reset_index())
    names = alternatives["site"].astype("str").replace({str(site): name for site, name in _TERMINI.items()})
    return sites.assign(
        position=np.where(is_placed, position, -1),
        residue=residue.where(is_placed, ""),
        terminus=sites["site"].map(_TERMINI).astype("str").fillna(""),
        alternatives=join_by_row(names, alternatives["index"].to_numpy(), len(sites)),
    )


def _warnings(sites: pd.DataFrame, settings: Settings) -> list[str]:
    skipped = sites.loc[sites["evidence"] == TOO_MANY, "hit"].nunique()
    if not skipped:
        return []
    return [
        f"{counted(skipped, 'PSM')} with more than {counted(settings.sites.most_placements, 'placement')} of the "
        "modifications could not be localised. To include them, raise most_placements under [sites] in the settings."
    ]
