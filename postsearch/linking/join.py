"""Joining queries to scans: try every way a file may name a spectrum, and keep the one that m/z confirms."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from postsearch.core.settings.linking import LinkingSettings
from postsearch.linking.confirming import MOST, choose_scans
from postsearch.linking.join_rules import BY_TIME, NEARLY_ALL, Pairs, name_rules, number_rules, time_rule
from postsearch.linking.same_run import SAME_SECONDS, compare_times_and_runs

_CHECKED = 500  # joined queries that are looked at for doubts


@dataclass(frozen=True)
class Join:
    """The scan that each query has under one rule, and how far that can be trusted."""

    rule: str
    rows: np.ndarray  # for each query its scan, or -1
    other_ion: np.ndarray  # the query's m/z is not that of the scan's selected ion, as for a co-isolated one
    unproven: np.ndarray  # such a query, where nothing else shows that the scan is of its run
    named: int  # queries for which the rule found a scan, whatever its m/z
    scans: int
    other_times: bool = False  # most joined scans were taken at another time than their queries state
    same_run_name: bool = False
    other_method: bool = False  # they are not of the searched activation, and may only be the partners of a pair

    @property
    def joined(self) -> int:
        return int(np.count_nonzero(self.rows >= 0))

    @property
    def proven(self) -> int:
        return int(np.count_nonzero((self.rows >= 0) & ~self.unproven))

    @property
    def agreeing(self) -> int:
        return int(np.count_nonzero((self.rows >= 0) & ~self.other_ion))

    @property
    def convincing(self) -> bool:
        """Whether these are the queries' own scans. In another run's, a name and an m/z seldom coincide."""
        possible, proven = min(len(self.rows), self.scans), self.proven
        mostly_agrees = proven >= self.named - self.joined and proven >= min(3, 0.5 * possible)
        many_agree = proven >= max(20, 0.25 * possible) and not self.other_times
        return proven > 0 and (mostly_agrees or many_agree)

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


def join_queries(queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings, activation: str = "") -> Join:
    """The best join of a query table to a spectrum table. `activation` is what the search expected, if known."""
    join = _without_other_runs(_best_rule(queries, scans, settings, activation), queries, scans)
    joined = np.flatnonzero(join.rows >= 0)
    if len(joined) == 0:
        return join
    joined = joined[:: 1 + len(joined) // _CHECKED]
    agreement = compare_times_and_runs(queries.iloc[joined], scans.iloc[join.rows[joined]])
    opposite = ~scans["activation"].iloc[join.rows[joined]].isin([activation, ""]).to_numpy() & bool(activation)
    weak_rule = join.by_position or join.rule == BY_TIME
    timed = ~np.isnan(agreement.delay)
    return replace(
        join,
        other_times=_most(agreement.other_time[timed]),
        same_run_name=_most(agreement.same_run),
        other_method=_most(opposite) and (weak_rule or _most(agreement.delay[timed] > SAME_SECONDS)),
    )


def _most(flags: np.ndarray) -> bool:
    return bool(np.count_nonzero(flags) > MOST * len(flags))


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
    def confirm(pairs: Pairs) -> Join:
        choice = choose_scans(pairs, queries, scans, settings, activation)
        return Join(pairs.rule, *choice, len(np.unique(pairs.queries)), len(scans))

    by_name = []
    for pairs in name_rules(queries, scans):
        by_name.append(confirm(pairs))
        if by_name[-1].agreeing == len(queries):
            return by_name[-1]
    by_number = [confirm(pairs) for pairs in number_rules(queries, scans)]
    # The two scans of a pair share their m/z, so a count that is off by one can look as good as the right one.
    by_number.sort(key=lambda join: _support(join, queries, scans, activation), reverse=True)
    joins = [*by_name, *by_number, confirm(time_rule(queries, scans))]
    merits = [join.agreeing + join.proven + (join.joined if join.convincing else 0) for join in joins]
    if max(merits) == 0:
        return max(joins, key=lambda join: join.named)
    return next(join for join, merit in zip(joins, merits, strict=True) if merit >= NEARLY_ALL * max(merits))


def _support(join: Join, queries: pd.DataFrame, scans: pd.DataFrame, activation: str) -> tuple[float, float]:
    """The shares of a join that retention time and the searched ion series bear out."""
    joined = np.flatnonzero(join.rows >= 0)
    if len(joined) == 0:
        return 0.0, 0.0
    rows = join.rows[joined]
    delay = np.abs(queries["retention_time"].to_numpy()[joined] - scans["retention_time"].to_numpy()[rows])
    expected = (scans["activation"] == activation).to_numpy()[rows] & bool(activation)
    return round(float(np.mean(delay <= SAME_SECONDS)), 1), round(float(np.mean(expected)), 1)
