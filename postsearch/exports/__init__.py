"""The results in other tools' formats, which `core/export_formats.py` lists."""

from importlib import import_module

from postsearch.core.export_formats import EXPORT_FORMATS
from postsearch.results.folder import OutputFolder


def write_exports(folder: OutputFolder) -> list[str]:
    """Write those that the settings ask for, and return warnings about what a format could not hold."""
    warnings = []
    for name in folder.settings.export:
        module, file_name = EXPORT_FORMATS[name]
        warnings += import_module(f"{__name__}.{module}").write(folder.path / file_name, folder)
    return warnings
