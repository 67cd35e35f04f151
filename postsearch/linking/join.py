"""Joining queries to scans: try every way a file may name a spectrum, and keep the one that m/z confirms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.tables import ragged_positions
from postsearch.linking.same_run import compare_times_and_runs
from postsearch.readers.spectra.titles import describe_titles

_MZ_PPM = 20.0
NEARLY_ALL = 0.98  # a rule or a file that joins this share of the best one's queries is as good as it
_MOST_NAMESAKES = 64  # a title or number that more scans share names none of them
_CHECKED = 500  # joined queries that are looked at for doubts
_MOST = 0.75
_BY_TIME = "retention time"
_SAME_SECONDS = 0.061  # three decimals of a minute
_NEAR_SECONDS = 0.61
_DTA_SUFFIX = r"\.\d+\.\d+\.\d+$"


@dataclass(frozen=True)
class Join:
    """The scan that each query has under one rule, and how far that can be trusted."""

    rule: str
    rows: np.ndarray  # for each query its scan, or -1
    named: int  # queries for which the rule found a scan, whatever its m/z
    scans: int
    other_times: bool = False  # most joined scans were taken at another time than their queries state
    same_run_name: bool = False
    other_method: bool = False  # they are not of the searched activation, and may only be the partners of a pair

    @property
    def joined(self) -> int:
        return int(np.count_nonzero(self.rows >= 0))

    @property
    def convincing(self) -> bool:
        """Whether these are the queries' own scans. In another run's, a name and an m/z seldom coincide."""
        possible = min(len(self.rows), self.scans)
        mostly_agrees = self.joined >= 0.5 * self.named and self.joined >= min(3, 0.5 * possible)
        many_agree = self.joined >= max(20, 0.25 * possible) and not self.other_times
        return self.joined > 0 and (mostly_agrees or many_agree)

    @property
    def doubtful(self) -> bool:
        """A targeted replicate, or the other method's file of a run, has the same m/z values in the same order."""
        return self.other_method or (self.other_times and not self.same_run_name)

    @property
    def certain(self) -> bool:
        return self.convincing and not self.doubtful

    @property
    def by_position(self) -> bool:
        return "position" in self.rule


@dataclass(frozen=True)
class _Pairs:
    """The scans that a rule allows for each query."""

    rule: str
    queries: np.ndarray
    scans: np.ndarray


def join_queries(queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings, activation: str = "") -> Join:
    """The best join of a query table to a spectrum table. `activation` is what the search expected, if known."""
    join = _without_other_runs(_best_rule(queries, scans, settings, activation), queries, scans)
    joined = np.flatnonzero(join.rows >= 0)
    if len(joined) == 0:
        return join
    joined = joined[:: 1 + len(joined) // _CHECKED]
    agreement = compare_times_and_runs(queries.iloc[joined], scans.iloc[join.rows[joined]])
    opposite = ~scans["activation"].iloc[join.rows[joined]].isin([activation, ""]).to_numpy() & bool(activation)
    weak_rule = join.by_position or join.rule == _BY_TIME
    timed = ~np.isnan(agreement.delay)
    return replace(
        join,
        other_times=_most(agreement.other_time[timed]),
        same_run_name=_most(agreement.same_run),
        other_method=_most(opposite) and (weak_rule or _most(agreement.delay[timed] > _SAME_SECONDS)),
    )


def _most(flags: np.ndarray) -> bool:
    return bool(np.count_nonzero(flags) > _MOST * len(flags))


def _without_other_runs(join: Join, queries: pd.DataFrame, scans: pd.DataFrame) -> Join:
    """Where queries of merged runs claim one scan, only those of its own run name and time keep it."""
    rivals = np.flatnonzero((join.rows >= 0) & pd.Series(join.rows).duplicated(keep=False).to_numpy())
    if len(rivals) == 0:
        return join
    claimed = join.rows[rivals]
    agreement = compare_times_and_runs(queries.iloc[rivals], scans.iloc[claimed])
    claim = 2 * agreement.same_run + ~agreement.other_time
    strangers = rivals[claim < pd.Series(claim).groupby(claimed).transform("max").to_numpy()]
    rows = join.rows.copy()
    rows[strangers] = -1
    return replace(join, rows=rows, named=join.named - len(strangers))


def _best_rule(queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings, activation: str) -> Join:
    def confirm(pairs: _Pairs) -> Join:
        return _confirm(pairs, queries, scans, settings, activation)

    by_name = []
    for pairs in _name_rules(queries, scans):
        by_name.append(confirm(pairs))
        if by_name[-1].joined == len(queries):
            return by_name[-1]
    by_number = [confirm(pairs) for pairs in _number_rules(queries, scans)]
    # The two scans of a pair share their m/z, so a count that is off by one can look as good as the right one.
    by_number.sort(key=lambda join: _support(join, queries, scans, activation), reverse=True)
    joins = [*by_name, *by_number, confirm(_time_rule(queries, scans))]
    most = max(join.joined for join in joins)
    if most == 0:
        return max(joins, key=lambda join: join.named)
    return next(join for join in joins if join.joined >= NEARLY_ALL * most)


def _name_rules(queries: pd.DataFrame, scans: pd.DataFrame) -> Iterator[_Pairs]:
    name, native_id = queries["spectrum"].str.strip(), queries["native_id"].str.strip()
    title = scans["title"].str.strip()
    yield _text_pairs("title", native_id, title)
    yield _text_pairs("title", name, title)
    yield _text_pairs("native id", native_id.where(native_id != "", name), scans["native_id"])
    yield _text_pairs("title", name.str.replace(_DTA_SUFFIX, "", regex=True).str.strip(), title)

    said = describe_titles(name)
    source = said["source"].str.lower()
    yield _text_pairs(
        "run name and scan number",
        (source + "/" + said["scan"].astype("str")).where((said["scan"] >= 0) & (source != ""), ""),
        scans["source"].str.lower() + "/" + scans["scan"].astype("str"),
    )
    yield _pairs("scan number", describe_titles(native_id)["scan"].to_numpy(), scans["scan"].to_numpy())


def _number_rules(queries: pd.DataFrame, scans: pd.DataFrame) -> Iterator[_Pairs]:
    number, position = queries["scan"].to_numpy(), scans["position"].to_numpy()
    named_scan = describe_titles(queries["spectrum"].str.strip())["scan"].to_numpy()
    named_index = queries["native_id"].str.extract(r"\bindex=(\d{1,12})\b")[0].fillna("-1").to_numpy().astype(np.int64)
    stated = np.where(queries["position"] >= 0, queries["position"], named_index)
    fragment_position = np.arange(len(scans))  # counts neither MS1 scans nor the start of a further file
    yield _pairs("position in the peak list", stated, position)
    yield _pairs("scan number", number, scans["scan"].to_numpy())
    yield _pairs("scan number", named_scan, scans["scan"].to_numpy())
    number = np.where(number >= 0, number, named_scan)
    yield _pairs("1-based position", number - 1, position)
    yield _pairs("0-based position", number, position)
    if not np.array_equal(position, fragment_position):
        yield _pairs("position among the fragment spectra", stated, fragment_position)
        yield _pairs("1-based position among the fragment spectra", number - 1, fragment_position)
        yield _pairs("0-based position among the fragment spectra", number, fragment_position)


def _time_rule(queries: pd.DataFrame, scans: pd.DataFrame) -> _Pairs:
    times = queries["retention_time"].to_numpy()
    order = np.argsort(scans["retention_time"].to_numpy(), kind="stable")
    scan_times = scans["retention_time"].to_numpy()[order]
    for window in (_SAME_SECONDS, _NEAR_SECONDS):
        first = np.searchsorted(scan_times, times - window)
        last = np.where(np.isnan(times), first, np.searchsorted(scan_times, times + window, side="right"))
        if np.count_nonzero(last > first) >= NEARLY_ALL * len(times):
            break
    return _spans(_BY_TIME, first, last, order, 4 * _MOST_NAMESAKES)


def _text_pairs(rule: str, query_keys: pd.Series, scan_keys: pd.Series) -> _Pairs:
    keys = pd.concat([query_keys, scan_keys], ignore_index=True)
    codes = np.where(keys == "", -1, pd.factorize(keys)[0])
    return _pairs(rule, codes[: len(query_keys)], codes[len(query_keys) :])


def _pairs(rule: str, query_keys: np.ndarray, scan_keys: np.ndarray) -> _Pairs:
    order = np.argsort(scan_keys, kind="stable")
    first = np.searchsorted(scan_keys[order], query_keys)
    last = np.where(query_keys < 0, first, np.searchsorted(scan_keys[order], query_keys, side="right"))
    return _spans(rule, first, last, order, _MOST_NAMESAKES)


def _spans(rule: str, first: np.ndarray, last: np.ndarray, order: np.ndarray, longest: int) -> _Pairs:
    last = np.where(last - first > longest, first, last)
    places, offsets = ragged_positions(np.column_stack([first, last]).ravel(), 2 * np.arange(len(first)))
    return _Pairs(rule, np.repeat(np.arange(len(first)), np.diff(offsets)), order[places])


def _confirm(
    pairs: _Pairs, queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings, activation: str
) -> Join:
    def of_query(name: str) -> np.ndarray:
        return queries[name].to_numpy()[pairs.queries]

    def of_scan(name: str) -> np.ndarray:
        return scans[name].to_numpy()[pairs.scans]

    mz = of_query("precursor_mz")
    charge = np.where(of_query("charge") > 0, of_query("charge"), np.maximum(of_scan("charge"), 1))
    differences = (mz - of_scan("precursor_mz"), mz - of_scan("isolation_mz"))
    error = np.fmin(*(_isotope_error(difference, charge, settings.isotope_steps) for difference in differences))
    agreeing = np.flatnonzero(error <= settings.precursor_mz + _MZ_PPM * 1e-6 * mz)

    # Among namesakes that agree, the last key decides first.
    preference = (
        _out_of_turn(pairs, agreeing),
        np.nan_to_num(np.round(np.abs(differences[0]), 3)),
        np.nan_to_num(np.round(np.abs(of_query("retention_time") - of_scan("retention_time")), 2)),
        (scans["activation"] != activation).to_numpy()[pairs.scans] & bool(activation),
        (of_query("scan") != of_scan("scan")) | (of_query("scan") < 0),
        of_query("position") != of_scan("position"),
        of_query("charge") != of_scan("charge"),
    )
    best_first = agreeing[np.lexsort([key[agreeing] for key in preference])]
    chosen = best_first[np.unique(pairs.queries[best_first], return_index=True)[1]]
    rows = np.full(len(queries), -1, np.int64)
    rows[pairs.queries[chosen]] = pairs.scans[chosen]
    return Join(pairs.rule, rows, len(np.unique(pairs.queries)), len(scans))


def _out_of_turn(pairs: _Pairs, agreeing: np.ndarray) -> np.ndarray:
    """Where nothing else tells namesakes apart, the first query takes the first scan, the second the second."""
    distance = np.zeros(len(pairs.queries), np.int64)
    queries, scans = pairs.queries[agreeing], pairs.scans[agreeing]
    if (queries[1:] == queries[:-1]).any():
        query_turn, scan_turn = (pd.Series(keys).groupby(keys).cumcount().to_numpy() for keys in (scans, queries))
        distance[agreeing] = np.abs(query_turn - scan_turn)
    return distance


def _isotope_error(difference: np.ndarray, charge: np.ndarray, steps: int) -> np.ndarray:
    step = ISOTOPE_STEP / charge
    return np.abs(difference - step * np.clip(np.round(difference / step), -steps, steps))


def _support(join: Join, queries: pd.DataFrame, scans: pd.DataFrame, activation: str) -> tuple[float, float]:
    """The shares of a join that retention time and the searched ion series bear out."""
    joined = np.flatnonzero(join.rows >= 0)
    if len(joined) == 0:
        return 0.0, 0.0
    rows = join.rows[joined]
    delay = np.abs(queries["retention_time"].to_numpy()[joined] - scans["retention_time"].to_numpy()[rows])
    expected = (scans["activation"] == activation).to_numpy()[rows] & bool(activation)
    return round(float(np.mean(delay <= _SAME_SECONDS)), 1), round(float(np.mean(expected)), 1)
