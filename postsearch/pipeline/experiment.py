"""The per-experiment stage: every run's columns together, and one FDR over them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.confidence.columns import ALL_COLUMNS, DECIDING_COLUMNS
from postsearch.confidence.rescoring import wanted_columns
from postsearch.confidence.rescoring.network import NETWORK_MODULES
from postsearch.confidence.validate import Validation, validate
from postsearch.core import storage
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import frame_of
from postsearch.execution.workers import job_count
from postsearch.inputs.files import Inputs
from postsearch.pipeline.per_run import EvaluatedRun

_COLUMNS_AT_ONCE = 8
# Smaller results train no network, and beside larger ones its import is not worth the memory of a process.
_MIDDLING_BYTES = range(10 * 2**20, 500 * 2**20)


@dataclass
class Experiment:
    """All the runs, with their hits, precursors and searches numbered through. Columns stay on disk until asked for."""

    runs: list[EvaluatedRun]

    def starts(self, count: str) -> np.ndarray:
        """Where each run's `hits`, `precursors` or `searches` start in the experiment's, with the end appended."""
        sizes = [len(run.record[count]) if count == "searches" else run.record["counts"][count] for run in self.runs]
        return np.cumsum([0, *sizes])

    @property
    def searches(self) -> list[SearchInfo]:
        return [SearchInfo.model_validate(search) for run in self.runs for search in run.record["searches"]]

    @cached_property
    def hit_schema(self) -> pa.Schema:
        """Engines differ in their own columns; the experiment has them all."""
        return pa.unify_schemas([storage.table_schema(run.hits) for run in self.runs], promote_options="permissive")

    def hits(self, columns: Collection[str]) -> pd.DataFrame:
        """Every run's hits, with those of these columns that any run has."""
        hits = _stack([run.hits for run in self.runs], [field for field in self.hit_schema if field.name in columns])
        for name, count in (("precursor", "precursors"), ("search", "searches")):
            if name in hits:
                hits[name] += np.repeat(self.starts(count)[:-1], np.diff(self.starts("hits")))
        return hits

    def precursors(self) -> pd.DataFrame:
        paths = [run.precursors for run in self.runs]
        return _stack(paths, list(storage.table_schema(paths[0])))

    def table(self, name: str) -> pd.DataFrame:
        """A further table that a method declares. Its column `hit` points into `hits`."""
        parts = [storage.to_frame(storage.load_table(run.table(name))) for run in self.runs]
        starts = self.starts("hits")[:-1]
        parts = [part.assign(hit=part["hit"] + start) for part, start in zip(parts, starts, strict=True)]
        return pd.concat(parts, ignore_index=True)


def slow_imports(inputs: Inputs, settings: Settings) -> tuple[str, ...]:
    """What `judge` is likely to need, where a second core could import it meanwhile."""
    learns = settings.score == "rescored" and settings.rescoring.model is None
    is_middling = sum(file.workload for file in inputs.of_role("results")) in _MIDDLING_BYTES
    return NETWORK_MODULES if learns and is_middling and job_count(settings) > 1 else ()


def judge(experiment: Experiment, settings: Settings) -> Validation:
    """Rescore the hits, let them compete and estimate the FDR, reading only the columns that this needs."""
    features = set(wanted_columns(experiment.hit_schema.names)) - DECIDING_COLUMNS
    candidates, read_features = experiment.hits(DECIDING_COLUMNS), partial(experiment.hits, features)
    return validate(candidates, experiment.precursors(), experiment.searches, settings, read_features)


def conform(table: pa.Table, fields: Sequence[pa.Field]) -> pa.Table:
    """The table with exactly these columns; those that it lacks are empty."""
    own = dict(zip(table.column_names, table.columns, strict=True))
    columns = [own[field.name] if field.name in own else pa.nulls(len(table), field.type) for field in fields]
    return pa.table(columns, schema=pa.schema(fields))


def _stack(paths: list[Path], fields: list[pa.Field]) -> pd.DataFrame:
    """The runs' tables end to end. It reads a few columns at a time, to need little more memory than the result."""
    columns = {}
    for start in range(0, len(fields), _COLUMNS_AT_ONCE):
        some = fields[start : start + _COLUMNS_AT_ONCE]
        # Every table has a charge, which gives its length even where it has none of these.
        parts = [storage.load_table(path, ["charge", *(field.name for field in some)]) for path in paths]
        columns.update(storage.to_frame(pa.concat_tables([conform(part, some) for part in parts]), ALL_COLUMNS).items())
        del parts
        pa.default_memory_pool().release_unused()
    return frame_of(columns)
