"""Charts of what the spectra say: S-scores, MS3, quality and mass errors."""

import numpy as np
import pandas as pd

from postsearch.evidence.quality.y_score import CATEGORIES
from postsearch.report.charts.spec import (
    Axis,
    Chart,
    Panel,
    Rule,
    Series,
    bin_edges,
    count_axis,
    diagonal,
    histogram,
    points,
)
from postsearch.report.palette import BLUE, GREY, ORANGE, SKY, VERMILION
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import SearchRecord

_INTENSITY_GROUPS = 12
_FEWEST_PER_GROUP = 10
_FEWEST_ERRORS = 5
_JITTER = 0.32


def s_scores(folder: OutputFolder) -> Chart | None:
    scored = _having(folder, "s_score", "has_pairs", "accepted")
    if scored.empty:
        return None
    values = scored["s_score"].to_numpy()
    edges = np.arange(np.quantile(values, 0.999, method="higher") + 2) - 0.5
    groups = (
        ("All precursors", GREY, np.ones(len(values), bool)),
        ("With fragment pairs", SKY, scored["has_pairs"].to_numpy()),
        ("Accepted", BLUE, scored["accepted"].to_numpy()),
    )
    series = [histogram(name, colour, values[rows], edges) for name, colour, rows in groups if rows.any()]
    least = folder.settings.confidence.min_s_score
    panel = Panel(Axis("S-score", whole=True), count_axis("Precursors"), series, rules=[Rule("x", least - 0.5)])
    reading = (
        "S is the length of the longest sequence tag in a spectrum, found without the database. "
        f"Precursors left of the dotted line (S < {least}) are class C."
    )
    return Chart("s-scores", "S-score distribution", reading, [panel], _s_caveat(folder))


def s_against_engine(folder: OutputFolder, hits: pd.DataFrame) -> Chart | None:
    """`hits` are the engine's first choices, since a vetoed conflict is seldom the hit that wins."""
    hits = hits[np.isfinite(hits["s_score"]) & np.isfinite(hits["engine_score"])]
    if hits.empty:
        return None
    hits, label = _on_one_scale(hits, folder.summary.searches)
    x = hits["s_score"].to_numpy() + np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(hits))
    y = hits["engine_score"].to_numpy()
    reading = "The engine's first choice for each precursor, spread sideways a little. "
    is_confirmed, is_conflict = (hits["rst_verdict"] == verdict for verdict in ("confirmed", "conflict"))
    if (is_confirmed | is_conflict).any():
        untagged = ~is_confirmed & ~is_conflict
        kinds = [("No tag", GREY, untagged), ("Confirmed", BLUE, is_confirmed), ("Conflict", VERMILION, is_conflict)]
        reading += "A cross with a good score is a hit that the engine trusts and the spectrum's own tag contradicts."
    else:
        kinds = [("Targets", BLUE, ~hits["is_decoy"]), ("Decoys", ORANGE, hits["is_decoy"])]
        reading += "A high S with a poor score is a good spectrum that the search did not explain."
    panel = Panel(Axis("S-score", whole=True), Axis(label), _scatter(x, y, kinds))
    return Chart("s-against-engine", "S-score against the engine's score", reading, [panel])


def s_against_intensity(folder: OutputFolder) -> Chart | None:
    scored = _having(folder, "s_score", "precursor_intensity")
    scored = scored[(scored["precursor_intensity"] > 0) & np.isfinite(scored["precursor_intensity"])]
    groups = min(_INTENSITY_GROUPS, len(scored) // _FEWEST_PER_GROUP)
    if groups < 3 or scored["precursor_intensity"].nunique() < groups:
        return None
    intensity, values = np.log10(scored["precursor_intensity"].to_numpy()), scored["s_score"].to_numpy()
    members = np.array_split(np.argsort(intensity, kind="stable"), groups)
    x = [np.median(intensity[rows]) for rows in members]
    low, high = np.array([np.quantile(values[rows], [0.25, 0.75]) for rows in members]).T
    series = [
        Series("band", "Middle half", SKY, x, high, low),
        Series("line", "Mean", BLUE, x, [values[rows].mean() for rows in members]),
    ]
    least = folder.settings.confidence.min_s_score
    rules = [Rule("y", least, f"S = {least}")]
    panel = Panel(Axis("log10 of precursor intensity"), Axis("S-score", low=0, whole=True), series, rules=rules)
    reading = (
        f"Precursors in {groups} equal groups by intensity. Where the curve falls to the dotted line, "
        "precursors are too weak to be worth fragmenting."
    )
    return Chart("s-against-intensity", "S-score against precursor intensity", reading, [panel])


def ms2_against_combined(folder: OutputFolder) -> Chart | None:
    scored = _having(folder, "ms3_score", "combined_score", "is_decoy", "accepted")
    scored = scored[np.isfinite(scored["combined_score"])]
    if scored.empty:
        return None
    combined = scored["combined_score"].to_numpy()
    ms2, is_decoy, accepted = combined - scored["ms3_score"].to_numpy(), scored["is_decoy"], scored["accepted"]
    kinds = [("Accepted", BLUE, accepted), ("Other targets", GREY, ~accepted & ~is_decoy), ("Decoys", ORANGE, is_decoy)]
    series = _scatter(ms2, combined, kinds)
    panel = Panel(Axis("MS2 score"), Axis("MS2 + MS3 score"), [diagonal("", ms2.min(), ms2.max()), *series])
    reading = (
        "Precursors with an MS3 scan. Height above the diagonal is what MS3 adds: right hits rise, "
        "and wrong ones stay on or near it."
    )
    return Chart("ms2-against-combined", "MS2 against combined score", reading, [panel])


def hit_rate(folder: OutputFolder) -> Chart | None:
    scored = _having(folder, "quality", "quality_category", "identifiable", "accepted")
    if not scored["accepted"].any():
        return None
    accepted = scored["accepted"].to_numpy()
    categories = {name: (scored["quality_category"] == name).to_numpy() for name in CATEGORIES}
    fifth = np.minimum(np.floor(5 * scored["identifiable"].to_numpy()), 4)
    fifths = {f"{number / 5:g} to {(number + 1) / 5:g}": fifth == number for number in range(5)}
    panels = [
        _rate_panel("Category of the Y score", categories, accepted),
        _rate_panel("Probability of being identifiable", fifths, accepted),
    ]
    reading = (
        "The share of precursors that were accepted, by two measures of the spectrum alone. A low rate among "
        "good spectra points to the search, not the instrument. The Y score was calibrated on ion-trap CID."
    )
    return Chart("hit-rate", "Hit rate by spectrum quality", reading, panels)


def mass_errors(folder: OutputFolder) -> Chart | None:
    kinds = (
        ("precursor_error", "Precursor error, recalibrated (ppm)"),
        ("fragment_error", "Mean absolute fragment error (ppm)"),
    )
    panels = [panel for column, label in kinds if (panel := _error_panel(folder, column, label))]
    if not panels:
        return None
    reading = (
        "Right hits bunch near zero, and any decoys show how wrong ones spread. Isotope steps and each run's drift are "
        "taken out of the precursor error. The end bars hold all that lies beyond them."
    )
    by_run = [run.facts.precursor_offset_ppm for run in folder.summary.runs]
    offsets = sorted({round(offset, 1) for offset in by_run if offset is not None})
    span = " to ".join(f"{offset:+.1f}".replace("-", "−") for offset in dict.fromkeys(offsets[:1] + offsets[-1:]))
    finding = f"Before recalibration the median precursor error was {span} ppm." if offsets else ""
    return Chart("mass-errors", "Mass errors", reading, panels, finding)


def _on_one_scale(hits: pd.DataFrame, searches: list[SearchRecord]) -> tuple[pd.DataFrame, str]:
    """Engines' scores share no scale, so keep to the one with the most hits. A probability goes on a log scale."""
    names = [f"{search.engine} {search.score_name or 'score'}" for search in searches]
    scales, labels = pd.factorize(pd.Series(names))
    scale = scales[hits["search"].to_numpy()]
    commonest = np.bincount(scale).argmax()
    hits, label = hits[scale == commonest], labels[commonest]
    score = hits["engine_score"]
    if not searches[hits["search"].iloc[0]].higher_is_better and score.min() >= 0 and score.max() > 0:
        return hits.assign(engine_score=-np.log10(score.clip(score[score > 0].min()))), f"−log10 of {label}"
    return hits, label


def _scatter(x: np.ndarray, y: np.ndarray, kinds: list[tuple[str, str, pd.Series]]) -> list[Series]:
    """The last kind, that of the wrong hits, is drawn as crosses."""
    return [
        points(name, colour, x[rows], y[rows], cross=place == len(kinds) - 1)
        for place, (name, colour, rows) in enumerate(kinds)
        if rows.any()
    ]


def _rate_panel(label: str, groups: dict[str, np.ndarray], accepted: np.ndarray) -> Panel:
    names = [f"{name}\nn = {rows.sum():,}" for name, rows in groups.items()]
    rates = {place: accepted[rows].mean() for place, rows in enumerate(groups.values()) if rows.any()}
    notes = [f"{rate:.0%}" for rate in rates.values()]
    bars = Series("bars", "", BLUE, list(rates), [100 * rate for rate in rates.values()], notes=notes)
    return Panel(Axis(label, categories=names), Axis("Accepted (%)", 0, 108), [bars])


def _error_panel(folder: OutputFolder, column: str, label: str) -> Panel | None:
    scored = _having(folder, column, "accepted", "is_decoy")
    accepted, decoys = (scored.loc[scored[flag], column].to_numpy() for flag in ("accepted", "is_decoy"))
    if len(accepted) < _FEWEST_ERRORS:
        return None
    reach = max(2 * np.quantile(np.abs(accepted), 0.95), np.median(np.abs(decoys)) if len(decoys) else 0)
    edges = bin_edges(np.linspace(-reach if accepted.min() < 0 else 0, reach, len(accepted)), trim=0)
    series = [histogram("Accepted", BLUE, accepted, edges)]
    if len(decoys):
        series.append(histogram("Decoys", ORANGE, decoys, edges))
    return Panel(Axis(label), count_axis("Precursors"), series)


def _s_caveat(folder: OutputFolder) -> str:
    if any(run.facts.high_resolution is False for run in folder.summary.runs):
        return "At low resolution almost any mass step fits some residues, so S is weak evidence there."
    return (
        "" if folder.summary.counts.pairs else "Without CAD+ExD pairs, S tells good spectra from poor ones only weakly."
    )


def _having(folder: OutputFolder, number: str, *others: str) -> pd.DataFrame:
    """These columns of the precursors that have a value in the first."""
    table = folder.precursors[[number, *others]]
    return table[np.isfinite(table[number])]
