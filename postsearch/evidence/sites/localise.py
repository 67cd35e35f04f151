"""The sites of one search's accepted hits, from the best evidence that each hit has."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.ambiguity import stated_alternatives
from postsearch.chemistry.modifications import UNPLACED, label
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import ragged_positions
from postsearch.evidence.sites.acceptors import Choices, find_choices
from postsearch.evidence.sites.calls import Calls, Scored, call_sites, residue_preferences
from postsearch.evidence.sites.engines import ListedScores
from postsearch.evidence.sites.fragments import RunFragments, calibration_rows
from postsearch.evidence.sites.placements import batches, count_placements, list_placements
from postsearch.evidence.sites.score import score_placements, try_decoys
from postsearch.linking.linked import LinkedRun

# What a site rests on
SPECTRA = "spectra"
ONLY_SITE = "only site"
MASCOT_DELTA = "Mascot delta"
SLIP = "SLIP"
TOO_MANY = "too many placements"
NO_EVIDENCE = "none"

SLIP_COLUMN = "search_slip_score"
HIT_COLUMNS = (
    *("search", "precursor", "query", "charge", "sequence", "modifications", "peptidoform", "is_decoy"),
    *("previous_residue", "next_residue", "has_spectrum", "mass_mismatch", "engine_score", SLIP_COLUMN),
)


class Localisation(NamedTuple):
    """In each table `hit` points to a hit, and `number` to one of its `modifications`, from 0."""

    sites: pd.DataFrame  # hit, number, modification, mass, place, has_moved, is_variable, site_score, evidence
    alternatives: pd.DataFrame  # hit, number, place
    placements: pd.DataFrame  # hit, number, place, turn, lag: the best few
    decoys: pd.DataFrame  # hit, modification, place, rival_class, score: decoy residues that beat every acceptor
    rivals: pd.DataFrame  # modification, rival_class, is_decoy, count: all the free acceptors and decoy residues


class Sources(NamedTuple):
    """What is loaded only if some hit has a choice of site."""

    run: Callable[[np.ndarray], LinkedRun]  # of the accepted hits, with the scans of those that a mask marks
    candidates: Callable[[], pd.DataFrame]  # every hit of the search


def localise(hits: pd.DataFrame, info: SearchInfo, sources: Sources, settings: Settings) -> Localisation:
    # Prospector's tables declare nothing: their list is only of what some hit has.
    is_declared = "Prospector" not in info.engine or info.format == "pepXML"
    choices = find_choices(hits, info.modifications if is_declared else [])
    counts = count_placements(choices, len(hits))
    evidence = np.where(counts > settings.sites.most_placements, TOO_MANY, NO_EVIDENCE).astype(object)
    # A hit whose mass does not add up lacks a modification, so its fragments cannot be predicted.
    wanted = (counts > 1) & (evidence != TOO_MANY) & ~hits["mass_mismatch"].to_numpy()
    with_peaks = wanted & hits["has_spectrum"].to_numpy()
    evidence[with_peaks] = SPECTRA
    calls, decoys, rivals = _from_spectra(hits, choices, with_peaks, counts, sources, settings)
    if info.has_ion_scores and (wanted & ~with_peaks).any():
        listed = ListedScores(hits, sources.candidates())
        evidence[wanted & ~with_peaks & listed.has_rivals] = MASCOT_DELTA
        for batch in batches(choices, evidence == MASCOT_DELTA, counts):
            placements = list_placements(choices, batch)
            scores = listed.score(choices, batch, placements)
            calls.append(call_sites(choices, Scored(batch, placements, scores, np.zeros(batch.rows.shape))))

    called, alternatives, placements = (_stacked(tables) for tables in zip(_NO_CALLS, *calls, strict=True))
    sites = _site_table(choices, called, evidence)
    unscored = np.flatnonzero(
        (sites["evidence"] != ONLY_SITE) & sites["site_score"].isna() & (sites["place"] != UNPLACED)
    )
    alternatives = _stacked([alternatives, _free_acceptors(choices, unscored)])
    alternatives = _take_engines_word(hits, sites, alternatives, evidence == NO_EVIDENCE)
    names = _names(choices)
    return Localisation(
        sites[sites["is_variable"] | choices.modifications["is_mobile"]],
        *(table.join(sites[["hit", "number"]], on="row").drop(columns="row") for table in (alternatives, placements)),
        *(table.assign(modification=names.take(table["kind"])).drop(columns="kind") for table in (decoys, rivals)),
    )


def _names(choices: Choices) -> pd.api.extensions.ExtensionArray:
    return pd.array([kind.name or label(kind) for kind in choices.kinds], dtype="str")


def _empty(**columns: type) -> pd.DataFrame:
    return pd.DataFrame({name: np.zeros(0, dtype) for name, dtype in columns.items()})


_NO_CALLS = Calls(
    _empty(row=int, place=int, site_score=float),
    _empty(row=int, place=int),
    _empty(row=int, place=int, turn=int, lag=float),
)


def _stacked(tables: "list[pd.DataFrame] | tuple[pd.DataFrame, ...]") -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def _from_spectra(
    hits: pd.DataFrame, choices: Choices, wanted: np.ndarray, counts: np.ndarray, sources: Sources, settings: Settings
) -> tuple[list[Calls], pd.DataFrame, pd.DataFrame]:
    decoys = [_empty(hit=int, kind=int, place=int, rival_class=int, score=float)]
    rivals = [_empty(kind=int, rival_class=int, is_decoy=bool, count=int)]
    if not wanted.any():
        return [], decoys[0], rivals[0]
    calibration = calibration_rows(hits, wanted)
    run = sources.run(wanted | np.isin(np.arange(len(wanted)), calibration))
    fragments, scored = RunFragments(run, calibration, settings), []
    for batch in batches(choices, wanted, counts):
        explained, placements = fragments.explain(choices, batch), list_placements(choices, batch)
        scores = score_placements(explained, batch, placements)
        tried, outscored = try_decoys(run.peptides, choices, explained, batch, placements, scores)
        scored.append(Scored(batch, placements, scores, outscored))
        decoys.append(tried[tried["score"] > 0].drop(columns="is_decoy"))
        rivals.append(tried.value_counts(["kind", "rival_class", "is_decoy"], sort=False).reset_index())
    preferences = residue_preferences(choices, scored)
    return [call_sites(choices, each, preferences) for each in scored], _stacked(decoys), _stacked(rivals)


def _site_table(choices: Choices, called: pd.DataFrame, evidence: np.ndarray) -> pd.DataFrame:
    """Row for row with `choices.modifications`."""
    table = choices.modifications
    place, score = table["place"].to_numpy().copy(), np.full(len(table), np.nan)
    place[called["row"]], score[called["row"]] = called["place"], called["site_score"]
    # Two kinds may leave each other no choice.
    is_only = (~table["is_mobile"].to_numpy() & (place != UNPLACED)) | np.isinf(score)
    rests_on = np.where(place == UNPLACED, NO_EVIDENCE, evidence[table["hit"]])
    return table[["hit", "number", "is_variable"]].assign(
        modification=_names(choices).take(table["kind"]),
        mass=np.array([kind.mass for kind in choices.kinds])[table["kind"]],
        place=place,
        has_moved=place != table["place"],
        site_score=np.where(is_only, np.nan, score),
        evidence=pd.array(np.where(is_only, ONLY_SITE, rests_on), dtype="str"),
    )


def _free_acceptors(choices: Choices, rows: np.ndarray) -> pd.DataFrame:
    """Without evidence, every acceptor is an alternative unless it carries the same modification."""
    table = choices.modifications
    picked, offsets = ragged_positions(choices.acceptor_offsets, table["group"].to_numpy()[rows])
    row = np.repeat(rows, np.diff(offsets))
    found = pd.MultiIndex.from_arrays([table["group"].to_numpy()[row], choices.acceptors[picked]])
    is_free = ~found.isin(pd.MultiIndex.from_frame(table.loc[rows, ["group", "place"]]))
    return pd.DataFrame({"row": row, "place": choices.acceptors[picked]})[is_free]


def _take_engines_word(
    hits: pd.DataFrame, sites: pd.DataFrame, alternatives: pd.DataFrame, unscored: np.ndarray
) -> pd.DataFrame:
    """Give `sites` Prospector's SLIP scores, and let a site that the engine calls ambiguous stay so."""
    hit = sites["hit"].to_numpy()
    if SLIP_COLUMN in hits:
        slip = hits[SLIP_COLUMN].to_numpy()[hit]
        scored = (sites["evidence"] == NO_EVIDENCE).to_numpy() & ~np.isnan(slip) & (sites["place"] != UNPLACED)
        sites.loc[scored, "site_score"], sites.loc[scored, "evidence"] = slip[scored], SLIP
    doubted = (unscored & hits["peptidoform"].str.contains(r"#|\]\?").to_numpy())[hit] & sites["is_variable"]
    rows, stated = [], []
    for row, owner, place in sites.loc[doubted, ["hit", "place"]].itertuples():
        others = stated_alternatives(hits["peptidoform"].iat[owner], place)
        if others is not None:
            rows.append(row)
            stated += [(row, other) for other in others]
    sites.loc[rows, "site_score"], sites.loc[rows, "evidence"] = np.nan, NO_EVIDENCE
    replaced = pd.DataFrame(np.array(stated, np.int64).reshape(-1, 2), columns=["row", "place"])
    return _stacked([alternatives[~alternatives["row"].isin(replaced["row"])], replaced])
