"""Which files of an earlier output the user has changed, so that a new output does not cost that work."""

import csv
import filecmp
import zipfile
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from postsearch.core.compiled import map_in_threads
from postsearch.core.own_folders import SUMMARY, own_files, read_summary
from postsearch.core.storage import load_json, save_json
from postsearch.inputs.checksums import file_checksum

CHECKSUMS = "store/checksums.json"
_FORMAT_VERSION = 1
_PRIVATE = "store/"
_COPYING_SECONDS = 0.05  # a copy of the folder may give a file a slightly later time than the summary
_XLSXWRITER_MARK = b"<AppVersion>12.0000</AppVersion>"
_COUNTED_TABLES = ("psms", "peptides", "proteins", "precursors")


def record_checksums(folder: Path) -> None:
    names = sorted(name for name in own_files(folder) if not name.startswith(_PRIVATE))
    checksums = dict(zip(names, map_in_threads(file_checksum, (folder / name for name in names)), strict=True))
    (folder / CHECKSUMS).parent.mkdir(exist_ok=True)
    save_json(folder / CHECKSUMS, {"format_version": _FORMAT_VERSION, "sha256": checksums})


def edited_files(earlier: Path, new: Path) -> set[str]:
    """Those that postsearch wrote in `earlier` and that differ both from what it wrote and from their successor."""
    names = {name for name in own_files(earlier) if not name.startswith(_PRIVATE) and (earlier / name).is_file()}
    if not names:
        return set()
    try:
        recorded = dict(load_json(earlier / CHECKSUMS)["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        edited = _seemingly_edited(earlier, names - {SUMMARY})
    else:
        edited = {name for name in names if file_checksum(earlier / name) != recorded.get(name)}
    return {name for name in edited if not _is_same(earlier / name, new / name)}


def name_for_edited(name: str, taken: Collection[str]) -> str:
    """`proteins.edited.tsv`, or else `proteins.edited-2.tsv`. The extension stays, so the same program opens it."""
    path, used = Path(name), set(map(str.casefold, taken))
    marks = ("edited" if number == 1 else f"edited-{number}" for number in count(1))
    candidates = (path.with_name(f"{path.stem}.{mark}{path.suffix}").as_posix() for mark in marks)
    return next(candidate for candidate in candidates if candidate.casefold() not in used)


def _is_same(first: Path, second: Path) -> bool:
    return second.is_file() and filecmp.cmp(first, second, shallow=False)


def _seemingly_edited(folder: Path, names: set[str]) -> set[str]:
    """Without checksums: files saved after the summary, which is written last, and those that show another's hand."""
    finished = max(path.stat().st_mtime for path in (folder / SUMMARY, *folder.glob(f"{_PRIVATE}*")))
    counts = (read_summary(folder) or {}).get("counts", {})
    rows = {f"{stem}.tsv": counts[stem] for stem in _COUNTED_TABLES if stem in counts}
    return {
        name
        for name in names
        if (folder / name).stat().st_mtime > finished + _COPYING_SECONDS or _is_resaved(folder / name, rows.get(name))
    }


def _is_resaved(path: Path, rows: int | None) -> bool:
    """Copying may wipe the times. A workbook still names the program that saved it, and a table shows its form."""
    with suppress(zipfile.BadZipFile, KeyError, UnicodeError, csv.Error):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as workbook:
                return _XLSXWRITER_MARK not in workbook.read("docProps/app.xml")
        if path.suffix != ".tsv":
            return False
        with path.open(encoding="utf-8", newline="") as stream:
            header = stream.readline()
            widths = [len(row) for row in csv.reader(stream, delimiter="\t")]
        is_ours = header.endswith("\n") and not header.endswith("\r\n") and not header.startswith("\ufeff")
        return not (is_ours and set(widths) <= {header.count("\t") + 1} and rows in (None, len(widths)))
    return True
