"""The results in other tools' formats."""

from collections.abc import Iterable
from importlib import import_module

from postsearch.results.folder import OutputFolder

# Each module has `write(path, folder)`, which returns warnings.
EXPORTS = {
    "mzid": ("mzidentml", "psms.mzid"),
    "mztab": ("mztab", "psms.mztab"),
    "pin": ("pin", "psms.pin"),
    "ssl": ("skyline", "psms.ssl"),
    "xlsx": ("workbook", "results.xlsx"),
}


def write_exports(folder: OutputFolder, formats: Iterable[str]) -> None:
    """Write each into the folder. What a format could not hold is added to the summary's warnings."""
    for name in formats:
        module, file_name = EXPORTS[name]
        folder.summary["warnings"] += import_module(f"{__name__}.{module}").write(folder.path / file_name, folder)
