"""Results in an Excel workbook. Sheets without any, such as a cover page, are passed over."""

from pathlib import Path

from postsearch.core.errors import input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.mascot.export import csv_file
from postsearch.readers.prospector.search_compare import read_report
from postsearch.readers.sheets.workbook import is_workbook, open_sheets
from postsearch.readers.tables.reader import read_sheet


def recognise(head: bytes) -> bool:
    return is_workbook(head)


def read(path: Path, settings: Settings) -> list[Search]:
    with open_sheets(path) as sheets:
        found = {
            sheet.title: csv_file.read_sheet(sheet, settings)
            or read_sheet(sheet, settings)
            or read_report(sheet, "Prospector workbook", settings)
            for sheet in sheets
        }
    titles = [title for title, own in found.items() if own]
    if not titles:
        cause = "no sheet of this workbook has the columns of a table that postsearch reads"
        cure = "Export the matches as mzIdentML or pepXML; if it is a Percolator pin, save it as tab-delimited text"
        raise input_error(path, cause, cure)
    if len(titles) > 1:
        warning = f"Several sheets hold reports, and each is read as a search: {', '.join(titles)}."
        found[titles[0]][0].info.warnings.append(warning)
    return [search for title in titles for search in found[title]]
