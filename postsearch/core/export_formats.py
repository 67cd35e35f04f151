"""The formats of `--export`. A new one is a module in `exports/` and a row here.

The table stands apart from the writers so that `--help` and the settings can read it without importing pandas.
"""

from typing import NamedTuple


class ExportFormat(NamedTuple):
    module: str  # has `write(path, folder)`, which returns warnings
    file_name: str


EXPORT_FORMATS = {
    "mzid": ExportFormat("mzidentml", "psms.mzid"),
    "mztab": ExportFormat("mztab", "psms.mztab"),
    "pin": ExportFormat("pin", "psms.pin"),
    "ssl": ExportFormat("skyline", "psms.ssl"),
    "xlsx": ExportFormat("workbook", "results.xlsx"),
}
