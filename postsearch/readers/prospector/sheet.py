"""The grid of a Search Compare report, whatever it was saved as: its header and its searches."""

import re
from collections.abc import Iterable
from pathlib import Path

from postsearch.core.errors import input_error, quote
from postsearch.readers.sheets.cells import Block
from postsearch.readers.sheets.grid import Sheet

EXPORT_AGAIN = "Export the report again from Search Compare, as a tab-delimited peptide report"
ERROR_UNITS = ("ppm", "da", "mmu", "%")

_PEPTIDE_COLUMNS = {"db peptide", "peptide"}
_CROSSLINK_COLUMNS = {"db peptide 1", "xlink aa 1", "crosslinked peptide"}
_OWN_COLUMNS = {"db peptide", "acc #", "# in db", "msms info", "score diff", "variable mods", "# unmat", "num unique"}
_USUAL_COLUMNS = {"m/z", "z", "score", "expect"}
_USED_COLUMNS = {
    *_PEPTIDE_COLUMNS, *_USUAL_COLUMNS, *ERROR_UNITS, "m+h", "m/z calc", "fraction", "rt", "spectrum", "msms info",
    "acc #", "species", "protein name", "start", "prev aa", "next aa", "mods", "variable mods", "constant mods",
    "protein mods", "rank", "p value", "score diff", "# unmat", "# pks",
}  # fmt: skip
_TITLE = "search name"


def column_key(cell: str) -> str:
    key = " ".join(cell.replace("_", " ").lower().split())
    return re.sub(r"^error \(?([^()]+)\)?$", r"\1", key)


def is_header(cells: Iterable[str]) -> bool:
    """Protein and crosslink reports count too, so that they can be refused for what they are."""
    keys = set(map(column_key, cells))
    own, usual = len(keys & _OWN_COLUMNS), len(keys & _USUAL_COLUMNS)
    has_peptides = bool(keys & (_PEPTIDE_COLUMNS | _CROSSLINK_COLUMNS))
    return own >= 2 or (has_peptides and usual >= (1 if own else len(_USUAL_COLUMNS)))


def split_searches(sheet: Sheet) -> dict[str, Block]:
    """A block for each search, by name; none where there is no header. Searches side by side repeat their columns."""
    header = sheet.find_header(is_header)
    if header is None:
        return {}
    keys = [column_key(cell) for cell in header.cells]
    layouts = _layouts(sheet.path, keys, f"{sheet.unit} {header.number}")
    grid = sheet.grid(header, [at for at, key in enumerate(keys) if key in _USED_COLUMNS], is_header, EXPORT_AGAIN)
    for number in grid.surplus.index[grid.surplus > len(header.names) // 2]:
        raise input_error(sheet.path, "two rows have run together", EXPORT_AGAIN, f"{sheet.unit} {number}")
    titles = (cells for cells in header.titles if len(cells) > 1 and column_key(cells[0]).startswith(_TITLE))
    names = [cells[1].strip().rpartition("/")[2] for cells in titles]
    if len(layouts) == 1 or not len(layouts) == len(names) == len(set(names)):
        names = [str(count + 1) for count in range(len(layouts))] if len(layouts) > 1 else [""]
    grids = (grid.cells[list(layout.values())].set_axis(list(layout), axis=1) for layout in layouts)
    return {name: Block(sheet.path, sheet.unit, EXPORT_AGAIN, own) for name, own in zip(names, grids, strict=True)}


def _layouts(path: Path, keys: list[str], place: str) -> list[dict[str, int]]:
    """For each search, where its columns are. One that occurs once belongs to all."""
    if _CROSSLINK_COLUMNS & set(keys):
        cause = "this is a crosslink report, and linked peptides are not supported"
        raise input_error(path, cause, "In Search Compare choose the report type Peptide")
    if not _PEPTIDE_COLUMNS & set(keys):
        cause = "this Search Compare report has no column DB Peptide or Peptide"
        raise input_error(path, cause, "In Search Compare choose the report type Peptide, and tick DB Peptide", place)
    if not {"score", "expect"} & set(keys):
        raise input_error(path, "the report has no column Score or Expect", f"{EXPORT_AGAIN} with both", place)
    places = {key: [at for at, other in enumerate(keys) if other == key] for key in keys if key in _USED_COLUMNS}
    searches = len(places.get("score") or places["expect"])
    for key, found in places.items():
        if len(found) not in (1, searches):
            cause = f"the column {quote(key)} occurs {len(found)} times, so it is unclear which to read"
            raise input_error(path, cause, "Remove the extra column, or export one search at a time", place)
    return [{key: found[search % len(found)] for key, found in places.items()} for search in range(searches)]
