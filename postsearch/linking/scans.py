"""Gathering a run's scans from its spectrum files and searches, so that every query has one."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.search import Search
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.linking.activation import complete_activation
from postsearch.linking.join import Join, join_queries
from postsearch.linking.neighbours import acquisition_order
from postsearch.linking.queries import first_of_same_ion, joinable_queries, queries_as_scans
from postsearch.linking.times import factors_to_seconds, in_likelier_unit, look_like_minutes
from postsearch.readers.source import run_name

_EMBEDDED = "embedded in the result file"


class Placed(NamedTuple):
    """One search's queries in the pool."""

    rows: np.ndarray  # the scan of each
    seconds: pd.Series  # their retention times
    by_position: bool  # their scan numbers proved to be positions in the spectrum file
    rule: str  # how they found their spectra, in words


@dataclass
class ScanPool:
    """Spectrum files first. A query that joins none brings its embedded spectrum, else a scan without peaks."""

    settings: LinkingSettings
    parts: list[Spectra] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _from_searches: list[int] = field(default_factory=list)

    def add_file(self, name: str, spectra: Spectra, searched_activation: str) -> None:
        activation, warnings = complete_activation(spectra, name, searched_activation, self.settings)
        table = spectra.table.assign(
            activation=pd.array(activation, dtype="str"),
            file=len(self.parts),
            order=acquisition_order(spectra.table),
        )
        self.parts.append(replace(spectra, table=table))
        self.names.append(name)
        self.warnings += warnings

    def add_search(self, search: Search, files: list[str]) -> Placed:
        queries = joinable_queries(search)
        rows = np.full(len(queries), -1, np.int64)
        join = self._join(queries, [self.names.index(name) for name in files], search, rows)
        self._join(queries, self._from_searches, search, rows)
        queries = queries.assign(retention_time=self._settle_times(queries, rows, search.info.run))

        embedded_row = queries["spectrum_row"].to_numpy()
        embedded = np.flatnonzero((rows < 0) & (embedded_row >= 0))
        if search.spectra is not None and len(embedded):
            wanted, place = np.unique(embedded_row[embedded], return_inverse=True)
            whole = len(wanted) == len(search.spectra)
            own = search.spectra if whole else take_spectra(search.spectra, wanted)
            rows[embedded] = self._add_own(search, own) + place
        alone = np.flatnonzero(rows < 0)
        if len(alone):
            rows[alone] = self._add_peakless(search, queries.iloc[alone].reset_index(drop=True))
        rule = join.rule if join else _EMBEDDED if search.spectra is not None else ""
        return Placed(rows, queries["retention_time"], bool(join and join.by_position), rule)

    def doubts_about_times(self) -> list[str]:
        """Warnings for times that no other file has put right."""
        names = dict.fromkeys(
            name for name, part in zip(self.names, self.parts, strict=True) if look_like_minutes(part.table)
        )
        return [
            f"The retention times of {name} look like minutes, although they stand where seconds belong. "
            "They are reported as they are."
            for name in names
        ]

    def spectra(self) -> Spectra:
        spectra = concatenate_spectra(self.parts)
        return spectra if self.parts else replace(spectra, table=spectra.table.assign(file=0, order=0.0))

    def _settle_times(self, queries: pd.DataFrame, rows: np.ndarray, run: str) -> pd.Series:
        """The queries' times in seconds. Where it is their scans' file that has the wrong unit, that is mended."""
        times, factor, first_row = queries["retention_time"].to_numpy(), None, 0
        for part, name in zip(self.parts, self.names, strict=True):
            own = (rows >= first_row) & (rows < first_row + len(part))
            scan_times = part.table["retention_time"].to_numpy()[rows[own] - first_row]
            first_row += len(part)
            if np.isnan(times[own] + scan_times).all():
                continue
            factor, of_scans = factors_to_seconds(times[own], scan_times)
            if of_scans != 1:
                part.table["retention_time"] *= of_scans
                fault = "minutes stand where seconds belong" if of_scans > 1 else "they are 60 times too large"
                self.warnings.append(
                    f"{name} holds the precursors of the search of {run}, but at other retention times: {fault}. "
                    "They were converted."
                )
        if factor is not None:
            return factor * queries["retention_time"]
        seconds = in_likelier_unit(queries)
        if queries["time_lacks_unit"].any():
            unit = "seconds" if seconds.equals(queries["retention_time"]) else "minutes"
            self.warnings.append(
                f"The retention times in the search of {run} have no unit, and were taken for {unit}. "
                "A spectrum file with times would settle that."
            )
        return seconds

    def _add_own(self, search: Search, spectra: Spectra) -> int:
        first_row = sum(map(len, self.parts))
        self._from_searches.append(len(self.parts))
        self.add_file(search.info.run, spectra, search.info.activation)
        return first_row

    def _add_peakless(self, search: Search, queries: pd.DataFrame) -> np.ndarray:
        """A scan for each ion among the queries. Returns each query's."""
        firsts, place = np.unique(first_of_same_ion(queries, self.settings), return_inverse=True)
        charges = queries["charge"].groupby(place).agg(["min", "max"])
        charge = charges["min"].where(charges["min"] == charges["max"], 0).to_numpy()
        return self._add_own(search, queries_as_scans(queries.iloc[firsts].assign(charge=charge))) + place

    def _join(self, queries: pd.DataFrame, parts: list[int], search: Search, rows: np.ndarray) -> Join | None:
        """Fill in `rows` for the queries that still lack a scan and find theirs in these parts."""
        open_rows = np.flatnonzero(rows < 0)
        if not parts or len(open_rows) == 0:
            return None
        starts = np.cumsum([0, *map(len, self.parts)])
        scan_rows = np.concatenate([np.arange(starts[part], starts[part + 1]) for part in parts])
        scans = pd.concat([named_scans(self.parts[part].table, self.names[part]) for part in parts], ignore_index=True)
        join = join_queries(
            queries.iloc[open_rows].reset_index(drop=True), scans, self.settings, search.info.activation
        )
        # The spectrum files were chosen for this search; another search's scans only happen to be in its run.
        if not (join.certain if parts is self._from_searches else join.convincing):
            return None
        rows[open_rows[join.rows >= 0]] = scan_rows[join.rows[join.rows >= 0]]
        return join


def named_scans(scans: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """The scans with their file's name as the raw run, where their titles give none."""
    return scans.assign(source=scans["source"].where(scans["source"] != "", run_name(file_name)))
