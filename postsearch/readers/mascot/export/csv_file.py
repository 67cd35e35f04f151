"""Mascot's CSV export, also after a spreadsheet has saved it again. Any section but the matches may be absent."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from postsearch.core import limits
from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.code_page import code_page_warnings
from postsearch.readers.mascot.export.content import EXPORT_AGAIN, MATCH_FIELDS, PARAMETERS, QUERY_FIELD_OF, Export
from postsearch.readers.mascot.export.search import build_search
from postsearch.readers.numbers import parse_number
from postsearch.readers.sheets.grid import Row, Sheet
from postsearch.readers.sheets.text import TextSheet, find_delimiter
from postsearch.readers.source import read_head

_OWN_CELLS = {"prot_hit_num", "pep_query", "peak_list_data_path", "taxonomy_filter"}
_RULE = re.compile(r"'?=?-{10,}|#NAME\?")  # Excel may take the dashes for a formula
_PARAMETER_OF = {label.replace(" ", "_"): name for name, label in PARAMETERS.items()}
_IDENTIFIER = re.compile(r"[0-9]{1,2}|[A-W]")


def recognise(head: bytes) -> bool:
    return bool(find_delimiter(head, _is_own_row))


def read(path: Path, settings: Settings) -> list[Search]:
    csv.field_size_limit(limits.MAX_LINE_BYTES)  # one cell holds a whole spectrum
    search = _read_export(TextSheet(path, find_delimiter(read_head(path), _is_own_row)), settings)
    search.info.warnings += code_page_warnings(path, search.descriptions.values())
    return [search]


def read_sheet(sheet: Sheet, settings: Settings) -> list[Search]:
    """The search in a workbook's sheet; none where that is no Mascot export."""
    return [_read_export(sheet, settings)] if sheet.find_header(_is_own_row) else []


def _read_export(sheet: Sheet, settings: Settings) -> Search:
    sections = _Sections(Export(sheet.path, "Mascot CSV", sheet.unit))
    sections.read(sheet.rows())
    if sections.last_row_is_short and not sheet.is_closed():
        raise sections.fault("the export is cut short inside its last row")
    search = build_search(sections.checked_export(), settings)
    if not sheet.is_closed():
        search.info.warnings.append(
            f"The last line of {sheet.path.name} has no end. If it was cut, matches are missing."
        )
    return search


def _is_own_row(cells: Sequence[str]) -> bool:
    return any(_key(cell) in _OWN_CELLS for cell in cells)


def _key(cell: str) -> str:
    return "_".join(cell.lower().split())


class _Sections:
    """Sorts rows into an Export, by the section and the table that they stand in."""

    def __init__(self, export: Export) -> None:
        self.export = export
        self.last_row_is_short = False
        self._line = self._width = self._last_query = self._highest_query = 0
        self._section = ""
        self._columns: dict[str, int] = {}  # of the table that is being read
        self._has_table = False
        self._protein: dict[str, str] = {}
        self._stated_matches: dict[tuple[str, str], float] = {}  # by protein
        self._listed_matches: Counter[tuple[str, str]] = Counter()

    def fault(self, cause: str, cure: str = EXPORT_AGAIN) -> PostsearchError:
        return input_error(self.export.path, cause, cure, f"{self.export.unit} {self._line}")

    def read(self, rows: Iterable[Row]) -> None:
        for self._line, untrimmed in rows:
            cells = [cell.strip() for cell in untrimmed]
            filled = [cell for cell in cells if cell.strip("\x1a")]
            if not filled:
                continue
            self.last_row_is_short = len(cells) < self._width
            if len(filled) > 1 and _RULE.fullmatch(filled[0]):
                raise self.fault("the columns were put in another order, which breaks the export's header")
            if len(filled) > 1 and not filled[0].isdigit() and _RULE.fullmatch(filled[1]):
                self._start_section(_key(filled[0]))
            elif not filled[0].isdigit() and {"pep_query", "prot_hit_num", "query_number"} & set(map(_key, filled)):
                self._start_table(cells)
            elif "query_number" in self._columns:
                self._add_query(self._named(cells))
            elif self._columns:
                self._add_match(self._named(cells))
            else:
                self._add_header_row([*filled, "", ""])

    def checked_export(self) -> Export:
        """The export has no end mark, but it says how many queries there are and how many matches each protein has."""
        queries = parse_number(self.export.parameters.get("numqueries"))
        if not self._has_table:
            raise self.fault("the export has no table of matches, or is cut short before it")
        if self._section == "queries" and self._highest_query < queries:
            raise self.fault(f"the export is cut short after query {self._highest_query:,} of {queries:,.0f}")
        lacking = [key for key, stated in self._stated_matches.items() if self._listed_matches[key] < stated]
        lists_all = self._section == "protein_hits" and "pep_query" in self._columns
        lists_all &= self.export.parameters.get("show_pep_dupes") != "0"
        if lists_all and lacking and lacking == [next(reversed(self._stated_matches))]:
            raise self.fault(f"the export is cut short inside the matches of {quote(lacking[0][1])}")
        return self.export

    def _start_section(self, name: str) -> None:
        if name == "header" and self._has_table:
            raise self.fault("a second export starts here", "Keep each search in a file of its own, and pass them all")
        self._section, self._protein = name, {}
        if "not_assigned" in name:  # these go on under the header of the proteins' matches
            self.export.has_unassigned = True
        else:
            self._columns, self._width = {}, 0

    def _start_table(self, cells: Sequence[str]) -> None:
        keys = [_key(cell) for cell in cells]
        used = [key for key in keys if key in MATCH_FIELDS or key in QUERY_FIELD_OF]
        for key in (key for key in used if used.count(key) > 1):
            raise self.fault(f"the column {quote(key)} occurs twice, so it is unclear which to read")
        self._columns = {key: keys.index(key) for key in (*used, "prot_hit_num", "prot_matches") if key in keys}
        self._width = max(self._columns.values()) + 1
        self._has_table = self.last_row_is_short = True

    def _named(self, cells: Sequence[str]) -> dict[str, str]:
        return {key: cells[at] if at < len(cells) else "" for key, at in self._columns.items()}

    def _add_header_row(self, cells: Sequence[str]) -> None:
        label, value, mass = cells[:3]
        if self._section.endswith("_modifications") and _IDENTIFIER.fullmatch(label):
            if self._section.startswith("fixed"):
                self.export.fixed[value] = mass
            else:
                self.export.variable[label] = value, mass
        elif name := _PARAMETER_OF.get(_key(label)):
            self.export.parameters.setdefault(name, value)

    def _add_match(self, row: dict[str, str]) -> None:
        """Early versions name a protein only in the row of its first match."""
        number, stated = row.pop("prot_hit_num", ""), row.pop("prot_matches", "")
        if row.get("prot_acc"):
            self._protein = {key: row.get(key, "") for key in ("prot_acc", "prot_desc")}
            self._stated_matches.setdefault((number, row["prot_acc"]), parse_number(stated))
        elif number or row.get("pep_res_before"):
            row |= self._protein
        self._listed_matches[number, row.get("prot_acc", "")] += 1
        self.export.matches.add(self._line, row)

    def _add_query(self, row: dict[str, str]) -> None:
        """With raw match data a query has a row for each rank, of which the first describes it."""
        query = {QUERY_FIELD_OF[key]: text for key, text in row.items() if key in QUERY_FIELD_OF}
        number = parse_number(re.sub(r"\D", "", query["query"]))
        if not number > 0:
            raise self.fault(f"{quote(query['query'])} is not the number of a query")
        if number != self._last_query:
            self._last_query, self._highest_query = int(number), max(int(number), self._highest_query)
            self.export.queries.add(self._line, query)
        if row.get("pep_seq"):
            self.export.has_unassigned = True
            match = {key: text for key, text in row.items() if key in MATCH_FIELDS}
            self.export.matches.add(self._line, match | {"pep_query": query["query"]})
