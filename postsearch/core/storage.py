"""Tables, JSON and spectra on disk, in data formats that run no code when read."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import ipc

from postsearch.core.errors import input_error
from postsearch.core.search import HIT_SCHEMA
from postsearch.core.spectra import Spectra
from postsearch.core.tables import FLAG, TEXT_DTYPE, Schema, array_of, frame_of
from postsearch.core.text import decode_file

_LARGEST_SAVED_FILE = 64 * 2**20


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(array_of(column), from_pandas=True) for name, column in frame.items()})


def to_frame(table: pa.Table, schema: Schema = HIT_SCHEMA) -> pd.DataFrame:
    """Lists stay Arrow lists, and flags that have gaps or are declared nullable become pandas' nullable ones."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            columns[name] = pd.Series(column, dtype=pd.ArrowDtype(column.type))
        elif pa.types.is_boolean(column.type) and (column.null_count or schema.get(name, FLAG).dtype == "boolean"):
            columns[name] = column.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
        elif pa.types.is_large_string(column.type):
            columns[name] = TEXT_DTYPE.__from_arrow__(column)
        else:
            columns[name] = column.to_numpy() if pa.types.is_primitive(column.type) else column.to_pandas()
    return frame_of(columns)


def arrow_file(path: Path, mode: str = "rb") -> pa.NativeFile:
    """Give pyarrow this and not a path, whose name it would need in UTF-8."""
    return pa.OSFile(os.fsencode(path), mode)


def mapped_file(path: Path) -> pa.NativeFile:
    return pa.memory_map(os.fsencode(path))


def save_table(path: Path, table: pa.Table) -> None:
    with arrow_file(path, "wb") as sink, ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)


def table_schema(path: Path) -> pa.Schema:
    with arrow_file(path) as source:
        return ipc.open_file(source).schema


def load_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """The whole table, or those of `columns` that it has."""
    if columns is None:
        with arrow_file(path) as source:
            return ipc.open_file(source).read_all()
    # Copied out of a map: a column read from a stream would keep all the others' bytes alive.
    with mapped_file(path) as source:
        mapped = ipc.open_file(source).read_all()
        chosen = [name for name in mapped.column_names if name in columns]
        return pa.table({name: _copied(mapped[name]) for name in chosen})


def _copied(column: pa.ChunkedArray) -> pa.Array:
    return pa.concat_arrays([pa.nulls(0, column.type), *column.chunks])


def save_json(path: Path, value: Any) -> None:
    text = json.dumps(_plain(value), indent=1, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def load_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def load_saved(path: Path, kind: str, newest_version: int, cure: str) -> dict[str, Any]:
    """A versioned JSON file that the user passes back, such as a model. `kind` says in words what it should be."""
    try:
        with path.open("rb") as stream:
            content = json.loads(decode_file(stream.read(_LARGEST_SAVED_FILE)))
    except OSError as error:
        raise input_error(path, f"it cannot be read ({error.strerror})", cure) from None
    except (ValueError, RecursionError):
        raise input_error(path, f"it is not {kind}, as it is not a JSON file", cure) from None
    if not isinstance(content, dict):
        raise input_error(path, f"it is not {kind}", cure)
    version = content.get("format_version")
    if isinstance(version, int) and version > newest_version:
        raise input_error(path, f"its format version is {version}, newer than this postsearch", "Upgrade postsearch")
    return content


def save_spectra(stem: Path, spectra: Spectra) -> None:
    save_table(_part(stem, "scans.arrow"), to_arrow(spectra.table))
    save_json(_part(stem, "warnings.json"), spectra.warnings)
    for name in ("mz", "intensity", "offsets"):
        np.save(_part(stem, f"{name}.npy"), getattr(spectra, name), allow_pickle=False)


def load_scans(stem: Path) -> pd.DataFrame:
    """The table of saved spectra, without their peaks."""
    return to_frame(load_table(_part(stem, "scans.arrow")))


def load_spectra(stem: Path) -> Spectra:
    mz, intensity, offsets = (np.load(_part(stem, f"{name}.npy")) for name in ("mz", "intensity", "offsets"))
    return Spectra(load_scans(stem), mz, intensity, offsets, load_json(_part(stem, "warnings.json")))


def _part(stem: Path, suffix: str) -> Path:
    return stem.with_name(f"{stem.name}.{suffix}")


def _plain(value: Any) -> Any:
    """JSON has neither NumPy's types nor NaN."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
