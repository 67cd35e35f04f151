"""An Excel workbook of the validated lists and the small tables."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from postsearch.core.storage import to_arrow
from postsearch.core.version import __version__
from postsearch.results.columns import PSM_COLUMNS, with_empty_cells
from postsearch.results.folder import OutputFolder

# Excel's limits
SHEET_ROWS = 1_048_576
CELL_CHARACTERS = 32_767

_TABLES = {
    "Peptides": "peptides",
    "Proteins": "proteins",
    "Rank table": "rank_table",
    "Thresholds": "thresholds",
    "Sites": "sites",
    "Protein sites": "protein_sites",
}
_CUT_MARK = " [cut: see the TSV file]"
_WIDE_COLUMNS = {
    "spectrum",
    "sequence",
    "peptidoform",
    "proteins",
    "description",
    "rst",
    "stratum",
    "item",
    "value",
    "localised_peptidoform",
    "protein_sites",
    "protein",
}
_BATCH_ROWS = 5000


def write(path: Path, folder: OutputFolder) -> list[str]:
    tables = {"Summary": _summary(folder), "PSMs": folder.psms[list(PSM_COLUMNS)]}
    tables |= {title: table for title, stem in _TABLES.items() if (table := folder.table(stem)) is not None}
    warnings = []
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True}) as workbook:
            for title, table in tables.items():
                warnings += [f"{path.name}: {warning}" for warning in _write_table(workbook, title, table)]
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError, which the caller words for the user
    return warnings


def _summary(folder: OutputFolder) -> pd.DataFrame:
    summary, confidence = folder.summary, folder.summary.confidence
    level = confidence.level_in_words().replace(" FDR", "") if confidence.fdr else "not estimated"
    rows = [
        ("postsearch", __version__),
        ("FDR", level),
        ("Score", confidence.score),
        ("Strata", confidence.stratify),
    ]
    rows += [(f"Accepted {name}", f"{count:,}") for name, count in confidence.accepted]
    rows += [("Input", Path(entry.path).name) for entry in summary.inputs]
    rows += [("Warning", text) for text in summary.warnings] + [("Note", text) for text in summary.notes]
    return pd.DataFrame(rows, columns=["item", "value"])


def _write_table(workbook: Any, title: str, table: pd.DataFrame) -> Iterator[str]:
    """Write the table, on further sheets where one cannot hold it, and say what a reader might miss."""
    starts, cut = range(0, max(len(table), 1), SHEET_ROWS - 1), 0
    for number, start in enumerate(starts, 1):
        sheet = workbook.add_worksheet(title if number == 1 else f"{title} {number}")
        part = table.iloc[start : start + SHEET_ROWS - 1]
        _write_header(sheet, part, workbook.add_format({"bold": True}))
        for row, values in enumerate(_rows(part), 1):
            for column, value in enumerate(values):
                cut += _write_cell(sheet, row, column, value)
    if len(starts) > 1:
        yield f"{title} has more rows than a sheet can hold, and takes {len(starts)} sheets."
    if cut:
        yield f"{cut:,} cells of {title} are too long for Excel, and are cut and marked. The TSV file has them whole."


def _write_header(sheet: Any, table: pd.DataFrame, style: Any) -> None:
    for column, name in enumerate(table):
        sheet.set_column(column, column, 32 if name in _WIDE_COLUMNS else max(len(str(name)) + 4, 10))
        sheet.write_string(0, column, name, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for batch in with_empty_cells(to_arrow(table)).to_batches(_BATCH_ROWS):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> bool:
    """Whether it had to be cut. Text is written as text, so that it is never taken for a formula, a date or a link."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif value:
        text = str(value)
        # XlsxWriter would pass text inside these tags on as markup.
        text += " " if text.startswith("<r>") and text.endswith("</r>") else ""
        too_long = len(text) > CELL_CHARACTERS
        sheet.write_string(row, column, text[: CELL_CHARACTERS - len(_CUT_MARK)] + _CUT_MARK if too_long else text)
        return too_long
    return False
