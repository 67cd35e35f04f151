"""The tables of an .msf file, as data frames."""

import sqlite3
from pathlib import Path

import pandas as pd

from postsearch.core.errors import PostsearchError, input_error
from postsearch.readers.sqlite import table_names

COPY_AGAIN = "Copy the file again once Proteome Discoverer has closed it"


class Tables:
    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path, self.database, self._names = path, database, table_names(database)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def damaged(self, cause: str, place: str = "") -> PostsearchError:
        return input_error(self.path, cause, f"The file is damaged. {COPY_AGAIN}", place)

    def read(self, table: str, whole: str = "", numbers: str = "", texts: str = "") -> pd.DataFrame:
        """The columns named, by kind. An absent table is an empty one, and a missing whole number is 0."""
        kinds = {"INTEGER": whole.split(), "REAL": numbers.split(), "TEXT": texts.split()}
        casts = ", ".join(f"CAST({name} AS {kind})" for kind, names in kinds.items() for name in names)
        rows = self.database.execute(f"SELECT {casts} FROM {table}").fetchall() if table in self else []
        frame = pd.DataFrame(rows, columns=[name for names in kinds.values() for name in names])
        columns = {name: frame[name].astype("Int64").fillna(0).astype("int64") for name in kinds["INTEGER"]}
        columns |= {name: frame[name].astype("float64") for name in kinds["REAL"]}
        return pd.DataFrame(columns | {name: frame[name].astype("str").fillna("") for name in kinds["TEXT"]})
