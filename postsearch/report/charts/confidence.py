"""Charts of how the list was cut: yield, scores, decoys, thresholds and the model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from postsearch.core.phrases import percent, stratum_title
from postsearch.report.answer import SCORE_NAMES
from postsearch.report.charts.spec import Axis, Chart, Panel, Rule, Series, bin_edges, count_axis, diagonal, histogram
from postsearch.report.palette import BLUE, GREY, MUTED, ORANGE, VERMILION
from postsearch.results.folder import OutputFolder

_MOST_STRATA = 12
_MOST_FEATURES = 13
_CHECK_STEPS = 80
_FEWEST_DECOYS_TO_CHECK = 20
# The balance is called off only if it is both beyond chance and large enough to matter.
_CHANCE_DEVIATIONS, _TOLERATED_RATIO = 3.0, 1.15


class _Stratum(NamedTuple):
    title: str
    targets: np.ndarray  # scores, rising
    decoys: np.ndarray
    threshold: float


def identifications(folder: OutputFolder) -> Chart | None:
    curve = folder.table("fdr_curve")
    if curve is None or not curve[["psms", "engine_psms"]].to_numpy().any():
        return None
    settings, levels = folder.settings, 100 * curve["fdr"]
    score = folder.summary.confidence.score_used
    series = [Series("line", SCORE_NAMES[score], BLUE, levels, curve["psms"])]
    reading = "How many PSMs each FDR level would accept."
    if score != "engine":
        series.insert(0, Series("line", SCORE_NAMES["engine"], MUTED, levels, curve["engine_psms"], dashed=True))
        reading += " The gap between the curves is the gain over the engine at the same error rate."
    rule = Rule("x", 100 * settings.fdr, percent(settings.fdr))
    panel = Panel(Axis("FDR level (%)", 0, levels.max()), count_axis("Accepted PSMs"), series, rules=[rule])
    return Chart("identifications", "Identifications against FDR", reading, [panel])


def scores(folder: OutputFolder) -> Chart | None:
    strata = list(_strata(folder))
    if not strata:
        return None
    edges = bin_edges(np.concatenate([part for stratum in strata for part in (stratum.targets, stratum.decoys)]))
    confidence = folder.summary.confidence
    label = confidence.score_scale if confidence.score == "engine" else "Final score"
    panels = [
        Panel(
            Axis(label if len(label) < 40 else "Score"),
            count_axis("Precursors"),
            [histogram("Targets", BLUE, stratum.targets, edges), histogram("Decoys", ORANGE, stratum.decoys, edges)],
            stratum.title,
            [Rule("x", stratum.threshold, "threshold")] if np.isfinite(stratum.threshold) else [],
        )
        for stratum in strata
    ]
    reading = (
        "The score of each precursor's winning hit. Decoys show where wrong hits score; "
        "the targets that stand clear of them on the right are the identifications."
    )
    return Chart("scores", "Target and decoy scores" + " by stratum" * (len(strata) > 1), reading, panels)


def decoy_check(folder: OutputFolder) -> Chart | None:
    every = list(_strata(folder))
    strata = _checkable(every) or _checkable([_pooled(every)] if every else [])
    if not strata:
        return None
    reading = (
        "Targets and decoys are counted from the worst score upward. The worst hits are wrong either way, so the curve "
        "should start along the diagonal, and rise above it only where right hits begin."
    )
    panels = list(map(_check_panel, strata))
    return Chart("decoy-check", "Do the decoys resemble the wrong targets?", reading, panels, _balance(strata))


def thresholds(folder: OutputFolder) -> Chart | None:
    table = folder.table("thresholds")
    if table is None or len(table) < 2 or not table["own_threshold"].any() or not table["global_targets"].any():
        return None
    table = table.nlargest(_MOST_STRATA // 2, "global_targets").sort_index()
    table = table[(table["targets"] > 0) | (table["global_targets"] > 0)]
    series = [
        Series(
            "bars",
            name,
            colour,
            np.arange(len(table)),
            100 * table[f"{prefix}decoy_ratio"].fillna(0),
            notes=[f"{count:,}" for count in table[f"{prefix}targets"]],
        )
        for name, colour, prefix in (("One global threshold", GREY, "global_"), ("As stratified", BLUE, ""))
    ]
    strata = Axis(categories=[stratum_title(name).replace(", ", "\n") for name in table["stratum"]])
    rule = Rule("y", 100 * folder.settings.fdr)
    reading = (
        "The decoy/target ratio among each stratum's accepted hits, with the number of targets above each bar. "
        f"A bar over the dotted {percent(folder.settings.fdr)} line holds more than its share of the errors."
    )
    panel = Panel(strata, Axis("Decoys per 100 targets", low=0), series, rules=[rule])
    return Chart("thresholds", "Global against stratified thresholds", reading, [panel])


def feature_weights(folder: OutputFolder) -> Chart | None:
    rescoring = folder.summary.confidence.rescoring
    if not rescoring or not rescoring.weights:
        return None
    weights = sorted(rescoring.feature_weights.items(), key=lambda item: abs(item[1]))[-_MOST_FEATURES:]
    names, values = [name[-32:] for name, _ in weights], np.array([weight for _, weight in weights])
    sides = (("Speaks for a hit", BLUE, values > 0), ("Speaks against it", VERMILION, values < 0))
    series = [
        Series("rows", name, colour, values[rows], rows.nonzero()[0]) for name, colour, rows in sides if rows.any()
    ]
    total = len(rescoring.feature_weights)
    which = f"The {len(names)} largest of the {total}" if total > len(names) else "The model's"
    reading = (
        f"{which} linear weights. Related features share their weight, "
        "so one bar alone can be small or have an unexpected sign."
    )
    panel = Panel(Axis("Weight"), Axis(categories=names), series, rules=[Rule("x", 0)])
    return Chart("feature-weights", "What the rescoring model weighs", reading, [panel], rescoring.reason)


def _strata(folder: OutputFolder) -> Iterator[_Stratum]:
    """The largest strata, in the order of thresholds.tsv."""
    table, precursors = folder.table("thresholds"), folder.precursors
    if table is None or table.empty:
        return
    score, is_decoy = precursors["score"].to_numpy(), precursors["is_decoy"].to_numpy()
    for row in table.nlargest(_MOST_STRATA, "winners").sort_index().to_dict("records"):
        members = (precursors["stratum"] == row["stratum"]).to_numpy() & np.isfinite(score)
        if members.any():
            title = stratum_title(row["stratum"]) if len(table) > 1 else ""
            yield _Stratum(
                title, np.sort(score[members & ~is_decoy]), np.sort(score[members & is_decoy]), row["threshold"]
            )


def _checkable(strata: list[_Stratum]) -> list[_Stratum]:
    return [stratum for stratum in strata if len(stratum.decoys) >= _FEWEST_DECOYS_TO_CHECK]


def _pooled(strata: list[_Stratum]) -> _Stratum:
    targets = np.sort(np.concatenate([stratum.targets for stratum in strata]))
    return _Stratum("", targets, np.sort(np.concatenate([stratum.decoys for stratum in strata])), np.nan)


def _check_panel(stratum: _Stratum) -> Panel:
    """The curve ends where it leaves a frame twice as high as wide: beyond it are only right hits."""
    count = len(stratum.decoys)
    levels = np.quantile(stratum.decoys, np.linspace(0, 1, _CHECK_STEPS), method="lower")
    decoys, targets = (
        np.append(0, np.searchsorted(part, levels, "right")) for part in (stratum.decoys, stratum.targets)
    )
    inside = targets <= 2 * count
    series = [
        diagonal("As many targets as decoys", 0, count),
        Series("line", "This run", BLUE, decoys[inside], targets[inside]),
    ]
    return Panel(count_axis("Decoys up to a score"), count_axis("Targets up to that score"), series, stratum.title)


def _balance(strata: list[_Stratum]) -> str:
    """Compare the counts up to each stratum's median decoy, where hardly any target is right."""
    counts = np.array(
        [
            [np.searchsorted(part, np.median(stratum.decoys), "right") for part in (stratum.targets, stratum.decoys)]
            for stratum in strata
        ]
    )
    targets, decoys = counts.sum(axis=0)
    found = f"Up to the median decoy's score there are {targets:,} targets and {decoys:,} decoys"
    verdict = _imbalance(targets, decoys)
    if verdict:
        return f"{found}: {verdict}."
    odd = [
        f" In '{each.title}' there are {off}."
        for each, row in zip(strata, counts, strict=True)
        if (off := _imbalance(*row))
    ]
    return f"{found}: no sign of an imbalance{' overall' * bool(odd)}." + "".join(odd)


def _imbalance(targets: int, decoys: int) -> str:
    if abs(targets - decoys) <= _CHANCE_DEVIATIONS * np.sqrt(targets + decoys):
        return ""
    if targets > _TOLERATED_RATIO * decoys:
        return "too few decoys, so the FDR may be understated, unless many right hits score this low"
    return "too many decoys, so the FDR may be overstated" if decoys > _TOLERATED_RATIO * targets else ""
