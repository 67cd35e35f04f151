"""The per-experiment stage: every run's columns together, and one FDR over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.confidence.rescoring import wanted_columns
from postsearch.confidence.rescoring.network import NETWORK_MODULES
from postsearch.confidence.validate import COLUMNS, Validation, validate
from postsearch.core import storage
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.execution.workers import core_count
from postsearch.inputs.files import Inputs
from postsearch.pipeline.per_run import EvaluatedRun

_COLUMNS_AT_ONCE = 8
_NETWORK_SIZED_BYTES = 10 * 2**20


@dataclass
class Experiment:
    runs: list[EvaluatedRun]

    def starts(self, count: str) -> np.ndarray:
        """Where each run's `hits`, `precursors` or `searches` start in the experiment's, with the end appended."""
        sizes = [len(run.record[count]) if count == "searches" else run.record["counts"][count] for run in self.runs]
        return np.cumsum([0, *sizes])

    @property
    def searches(self) -> list[SearchInfo]:
        return [SearchInfo.model_validate(search) for run in self.runs for search in run.record["searches"]]

    @property
    def hit_schema(self) -> pa.Schema:
        """Engines differ in their own columns; the experiment has them all."""
        return pa.unify_schemas([storage.table_schema(run.hits) for run in self.runs], promote_options="permissive")


def slow_imports(inputs: Inputs, settings: Settings) -> tuple[str, ...]:
    """What `judge` is likely to need, where a second core could import it meanwhile."""
    learns = settings.score == "rescored" and settings.rescoring.model is None
    large = sum(file.workload for file in inputs.of_role("results")) >= _NETWORK_SIZED_BYTES
    return NETWORK_MODULES if learns and large and (settings.jobs or core_count()) > 1 else ()


def judge(experiment: Experiment, settings: Settings) -> Validation:
    schema = experiment.hit_schema
    wanted = {"precursor", "search", "second_pass_significant", *COLUMNS}
    if settings.score == "rescored":
        wanted.update(wanted_columns(schema.names))
    candidates = _stack([run.hits for run in experiment.runs], [field for field in schema if field.name in wanted])
    run_index = np.repeat(np.arange(len(experiment.runs), dtype=np.int32), np.diff(experiment.starts("hits")))
    candidates["precursor"] += experiment.starts("precursors")[run_index]
    candidates["search"] += experiment.starts("searches")[run_index]
    paths = [run.precursors for run in experiment.runs]
    precursors = _stack(paths, list(storage.table_schema(paths[0])))
    return validate(candidates, precursors, experiment.searches, settings)


def conform(table: pa.Table, fields: Sequence[pa.Field]) -> pa.Table:
    """The table with exactly these columns; those that it lacks are empty."""
    columns = [
        table[field.name].cast(field.type) if field.name in table.column_names else pa.nulls(len(table), field.type)
        for field in fields
    ]
    return pa.table(columns, schema=pa.schema(fields))


def _stack(paths: list[Path], fields: list[pa.Field]) -> pd.DataFrame:
    """A few columns at a time, so that memory holds little more than the result."""
    columns = {}
    for start in range(0, len(fields), _COLUMNS_AT_ONCE):
        some = fields[start : start + _COLUMNS_AT_ONCE]
        # Every table has a charge, which gives its length even where it has none of these.
        parts = [storage.load_table(path, ["charge", *(field.name for field in some)]) for path in paths]
        columns.update(storage.to_frame(pa.concat_tables([conform(part, some) for part in parts])).items())
        del parts
        pa.default_memory_pool().release_unused()
    return pd.DataFrame(columns, copy=False)
