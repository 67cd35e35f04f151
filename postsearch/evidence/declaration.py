"""How a method declares its columns and settings. Caching, rescoring and the output tables follow from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import cast

import numpy as np

from postsearch.core.settings import Settings
from postsearch.core.tables import Schema, check_declared, typed_columns
from postsearch.linking.linked import Evidence, LinkedRun


@dataclass(frozen=True)
class Method:
    compute: Callable[[LinkedRun, Settings], Evidence]
    settings: tuple[str, ...]  # the sections and top-level settings that it reads; a change of one renews the cache
    hits: Schema = field(default_factory=dict)
    precursors: Schema = field(default_factory=dict)
    tables: Mapping[str, Schema] = field(default_factory=dict)  # with any number of rows a hit, which `hit` points to
    check_settings: Callable[[Settings], object] = lambda settings: None  # refuses bad ones before any run is begun

    def evaluate(self, run: LinkedRun, settings: Settings) -> Evidence:
        """`compute`, held to the declaration: it sees no other setting, and must give exactly these columns."""
        if taken := [name for name in self.hits if name in run.hits]:
            raise ValueError(f"{self.compute.__module__} declares columns that the hits already have: {taken}")
        visible = SimpleNamespace(**{name: getattr(settings, name) for name in self.settings})
        found = self.compute(run, cast(Settings, visible))
        check_declared(self.tables, found.tables, f"Tables of {self.compute.__module__}")
        return replace(
            found,
            hits=self._typed(self.hits, found.hits, len(run.hits)),
            precursors=self._typed(self.precursors, found.precursors, len(run.precursors)),
            tables={name: self._typed(schema, found.tables[name], None) for name, schema in self.tables.items()},
        )

    def _typed(self, schema: Schema, columns: dict[str, object], rows: int | None) -> dict[str, object]:
        check_declared(schema, columns, f"Columns of {self.compute.__module__}")
        return typed_columns(schema, columns, rows)


def soft(values: np.ndarray) -> np.ndarray:
    """Straight near 0 and logarithmic far from it, so that no one feature settles everything."""
    return 4 * np.arcsinh(values / 4)


def misfit(deviation: np.ndarray) -> np.ndarray:
    """An error in widths, as the log density of Student's t falls; 0 at two widths, where an error says little."""
    return np.log1p(np.minimum(np.abs(deviation), 12) ** 2 / 4) - np.log(2)
