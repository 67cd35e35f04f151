"""Reading any engine's table: find its layout by the header, take the columns that it names, and check the rows."""

from collections.abc import Sequence
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.phrases import counted, listed
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.code_page import code_page_warnings
from postsearch.readers.sheets.cells import Block
from postsearch.readers.sheets.grid import Grid, Header, Sheet
from postsearch.readers.sheets.text import TextSheet, find_delimiter
from postsearch.readers.source import read_head, run_name
from postsearch.readers.tables.layout import Layout, Role, Table, column_key, find_column
from postsearch.readers.tables.layouts import LAYOUTS
from postsearch.readers.tables.scores import no_score_error, score_names
from postsearch.readers.tables.searches import build_searches

EXPORT_AGAIN = "Copy or export the table again"

_FEWEST_COLUMNS = 4
# Programs leave out empty cells at the end of a row. A row that stops before any other column is damaged.
_OFTEN_EMPTY: tuple[Role, ...] = ("modifications", "other_proteins", "description", "q_value")
_MOST_CELLS_OF_A_NOTE = 2


def recognise(head: bytes) -> bool:
    return bool(find_delimiter(head, is_header))


def read(path: Path, settings: Settings) -> list[Search]:
    searches = read_sheet(TextSheet(path, find_delimiter(read_head(path), is_header)), settings)
    if not searches:
        raise input_error(path, "its header row is damaged", EXPORT_AGAIN)
    descriptions = (text for search in searches for text in search.descriptions.values())
    searches[0].info.warnings += code_page_warnings(path, descriptions)
    return searches


def is_header(cells: Sequence[str]) -> bool:
    return len(cells) >= _FEWEST_COLUMNS and any(layout.matches(cells) for layout in LAYOUTS)


def refusal(path: Path, head: bytes) -> PostsearchError | None:
    """For another table of a known program, or one that has lost a column."""
    found: list[tuple[Layout, list[str]]] = []

    def is_near(cells: Sequence[str]) -> bool:
        for layout in LAYOUTS if len(cells) >= _FEWEST_COLUMNS else ():
            missing = [names.partition("|")[0] for names in layout.signature if not find_column(names, cells)]
            known = sum(bool(find_column(names, cells)) for names in layout.columns.values())
            if len(missing) <= 2 and 2 * known > len(layout.columns):
                found.append((layout, missing))
        return bool(found)

    if not find_delimiter(head, is_near):
        return None
    layout, missing = min(found, key=lambda pair: len(pair[1]))
    fault = f"it has no column {listed(missing)}" if missing else "it is another of that program's tables"
    cure = f"Pass the table of peptide-spectrum matches ({layout.format}), with all its columns"
    return input_error(path, f"it looks like a table from {layout.engine}, but {fault}", cure)


def read_sheet(sheet: Sheet, settings: Settings) -> list[Search]:
    """The searches in one grid of cells; none where it has no header of a known table."""
    header = sheet.find_header(is_header)
    if header is None:
        return []
    return read_table(sheet, header, next(layout for layout in LAYOUTS if layout.matches(header.cells)), settings)


def read_table(sheet: Sheet, header: Header, layout: Layout, settings: Settings, prefix: str = "") -> list[Search]:
    """With a `prefix`, only the rows that start with that cell belong to the table."""
    names = header.names
    scores = score_names(layout, names, settings.reading)
    places = _places(sheet, header, layout, scores)
    grid = sheet.grid(header, sorted({*places.values(), *[0] * bool(prefix)}), is_header, EXPORT_AGAIN)
    cells = grid.cells[list(places.values())].set_axis(list(places), axis=1)
    info = SearchInfo(run=run_name(sheet.path), format=layout.format, engine=layout.engine)
    table = Table(layout, Block(sheet.path, sheet.unit, EXPORT_AGAIN, cells), info, header.titles)
    if not scores:
        raise no_score_error(table, names, settings.reading)
    if prefix:
        is_own = grid.cells[0] == prefix
        for number in grid.cells.index[~is_own & ~grid.cells[0].isin(("COM", "PSH", "SMH", "SML"))][:1]:
            raise table.block.fault(number, f"the row does not start with {prefix}")
        table.block.cells = cells[is_own].mask(cells == "null", "")
    _check_rows(table, grid, places)
    del grid, cells
    if not sheet.is_closed():
        info.warnings.append("The table's last line has no line end. If the file was cut, matches are missing.")
    if not len(table):
        return [Search(info, make_table(QUERY_SCHEMA, {}), make_table(HIT_SCHEMA, {}))]
    if layout.adjust:
        layout.adjust(table)
    return build_searches(table, scores, settings.reading)


def _places(sheet: Sheet, header: Header, layout: Layout, scores: list[str]) -> dict[str, int]:
    """Where each column that is read stands, by the header's name for it."""
    names = header.names
    wanted = (*layout.columns.values(), *layout.features, *layout.adjust_columns)
    used = {*filter(None, (find_column(each, names) for each in wanted)), *scores}
    keys = list(map(column_key, names))
    for name in sorted(used):
        if keys.count(column_key(name)) > 1:
            cause = f"the column {quote(name)} occurs twice, so it is unclear which to read"
            raise input_error(sheet.path, cause, "Remove the extra column", f"{sheet.unit} {header.number}")
    return {name: place for place, name in enumerate(names) if name in used}


def _check_rows(table: Table, grid: Grid, places: dict[str, int]) -> None:
    """Refuse rows whose cells may have slipped. Pass over notes, and say so."""
    block = table.block
    has_peptide = table.text("peptide") != ""
    if not has_peptide.all():
        others = block.cells[~has_peptide]
        for number in others.index[(others != "").sum(axis=1) > _MOST_CELLS_OF_A_NOTE][:1]:
            raise block.fault(number, "the row has no peptide")
        block.cells = block.cells[has_peptide]
        table.info.warnings.append(
            f"{counted(len(others), 'row')} without a match left out (the first: {block.unit} {others.index[0]})."
        )
    numbers = block.cells.index
    for number in numbers[grid.surplus[numbers] > 0][:1]:
        raise block.fault(number, "the row has more cells than the header")
    for name, cells in block.cells.items():
        opened = cells[cells.str.startswith('"')]
        for number in opened.index[opened.str.count('"') % 2 == 1][:1]:
            raise block.fault(number, f"a tab or line break splits the quoted cell in the column {quote(name)}")
    optional = {table.name(role) for role in _OFTEN_EMPTY}
    last = max((name for name in places if name not in optional), key=places.__getitem__)
    for number in numbers[grid.widths[numbers] <= places[last]][:1]:
        raise block.fault(number, f"the row stops before the column {quote(last)}")
