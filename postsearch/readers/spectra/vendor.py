"""Files that only the instrument maker's libraries can read, and the command that converts each."""

from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.readers.format_table import VENDOR_FILES, VENDOR_FOLDERS
from postsearch.readers.source import read_head
from postsearch.readers.xml import root_name

_THERMO = VENDOR_FILES[".raw"]
_THERMO_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_BRUKER_FILES = ("analysis.baf", "analysis.tdf", "analysis.tdf_bin", "analysis.tsf", "analysis.yep", "fid")
_FOLDER_MARKS = {
    **dict.fromkeys(("_header.txt", "_functns.inf", "_func001.dat"), "a Waters raw folder"),
    **dict.fromkeys(_BRUKER_FILES, "a Bruker data folder"),
    "acqdata": "an Agilent data folder",
}


def refusal(path: Path) -> PostsearchError | None:
    """The error to raise for a vendor's file or folder, or for mzData; None for anything else."""
    try:
        kind, target = (_folder_kind(path), path) if path.is_dir() else _file_kind(path)
    except (OSError, PostsearchError):  # whoever opens it next says why it cannot be read
        return None
    if not kind:
        return None
    if kind == "mzData":
        cure = f'Convert it with OpenMS: FileConverter -in "{path.name}" -out "{path.stem}.mzML"'
        return input_error(path, "it is mzData, a retired format that postsearch does not read", cure)
    cure = f'Convert it with ProteoWizard: msconvert "{target.name}" --mzML --zlib --filter "peakPicking vendor"'
    if kind == _THERMO:
        cure += f' (or, on Linux and macOS: ThermoRawFileParser -i="{target.name}" -f=2)'
    return input_error(path, f"it is {kind}, which postsearch cannot read", f"{cure}, then pass the mzML file")


def _folder_kind(folder: Path) -> str:
    """A folder's name alone proves nothing, and neither does one file's name in a folder of the user's own."""
    if folder.suffix.lower() not in VENDOR_FOLDERS:
        return ""
    names = {entry.name.lower() for entry in folder.iterdir()}
    return next((kind for mark, kind in _FOLDER_MARKS.items() if mark in names), "")


def _file_kind(path: Path) -> tuple[str, Path]:
    """What it is, and the path that the converter wants."""
    name = path.name.lower()
    if name in _FOLDER_MARKS and (kind := _folder_kind(path.absolute().parent)):
        return kind, path.absolute().parent
    if name.endswith(".wiff.scan"):
        return VENDOR_FILES[".wiff"], path.with_suffix("")
    with path.open("rb") as stream:
        start = stream.read(512)
    if start.startswith(_THERMO_MAGIC):
        return _THERMO, path
    if path.suffix.lower() in VENDOR_FILES:
        return VENDOR_FILES[path.suffix.lower()], path
    return ("mzData" if root_name(read_head(path)) == "mzData" else ""), path
