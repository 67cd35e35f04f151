"""The formats, and every file extension that postsearch knows. A new format is a module and a row here.

A reader is picked by a file's content. Extensions only serve to name runs, and to say why a file is not used.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Literal

Role = Literal["results", "spectra", "proteins"]


@dataclass(frozen=True)
class Format:
    name: str
    role: Role
    module_name: str
    extensions: tuple[str, ...] = ()  # those that no other kind of file has

    @property
    def reader(self) -> ModuleType:
        return import_module(f"postsearch.readers.{self.module_name}")


DTA = Format("dta", "spectra", "spectra.dta", (".dta",))

# Formats with a signature come before those known only by the shape of their lines.
FORMATS = (
    Format("Mascot DAT", "results", "mascot.dat", (".dat",)),
    Format("Mascot MSR", "results", "mascot.msr", (".msr",)),
    Format("Mascot XML", "results", "mascot.export.xml_file", (".mascotxml",)),
    Format("Proteome Discoverer MSF", "results", "discoverer.msf", (".msf", ".pdresult")),
    Format("X!Tandem XML", "results", "xtandem.reader", (".tandem", ".t.xml", ".xtan.xml")),
    Format("pepXML", "results", "pepxml.reader", (".pep.xml", ".pepxml")),
    Format("mzIdentML", "results", "mzidentml", (".mzid", ".mzidentml")),
    Format("mzML", "spectra", "spectra.mzml", (".mzml",)),
    Format("mzXML", "spectra", "spectra.mzxml", (".mzxml",)),
    Format("Prospector Batch-Tag", "results", "prospector.batch_tag"),
    Format("Excel workbook", "results", "workbook"),
    Format("Mascot CSV", "results", "mascot.export.csv_file"),
    Format("mzTab", "results", "tables.mztab", (".mztab",)),
    Format("engine table", "results", "tables.reader"),
    Format("Percolator pin", "results", "pin", (".pin",)),
    Format("MGF", "spectra", "spectra.mgf", (".mgf",)),
    Format("Prospector table", "results", "prospector.table"),
    Format("FASTA", "proteins", "fasta"),
    Format("ms2", "spectra", "spectra.ms2", (".ms2",)),
    Format("pkl", "spectra", "spectra.pkl", (".pkl",)),
    DTA,
)

# Files that must be converted first.
VENDOR_FILES = {
    ".raw": "a Thermo raw file",
    **dict.fromkeys((".wiff", ".wiff2", ".t2d"), "a Sciex file"),
    ".lcd": "a Shimadzu file",
    ".uimf": "a UIMF file",
    ".mz5": "an mz5 file",
    ".mzmlb": "an mzMLb file",
}
VENDOR_FOLDERS = (".raw", ".d")
GZIP = ".gz"
COMPRESSED = (GZIP, ".bz2", ".xz")
ARCHIVES = (".zip", ".tar", ".tgz", ".tbz2", ".tbz", ".txz")
# Results, spectra, proteins and archives that cannot be read, or whose name alone does not make them an input.
UNREAD_EXTENSIONS = (
    *(".msf", ".pdresult", ".sqt", ".omx", ".idxml", ".t.xml", ".tandem", ".xtan.xml", ".byrslt", ".sf3", ".group"),
    *(".pout", ".cms2", ".bms2", ".apl", ".fasta", ".fa", ".fas", ".faa", ".7z", ".rar", ".zst"),
)
_OTHERS = (".xml", ".pep", ".mzdata", ".txt", ".tsv", ".csv", ".xlsx")

RESULT_EXTENSIONS = tuple(extension for kind in FORMATS if kind.role == "results" for extension in kind.extensions)
SPECTRUM_EXTENSIONS = tuple(extension for kind in FORMATS if kind.role == "spectra" for extension in kind.extensions)
_READ = [extension for kind in FORMATS for extension in kind.extensions]
ALL_EXTENSIONS = (*_READ, *VENDOR_FILES, *VENDOR_FOLDERS, *COMPRESSED, *ARCHIVES, *_OTHERS)


def without_packing(name: str) -> str:
    """`a.dat` for `a.dat.gz` or `a.dat.tar.bz2`."""
    while name.lower().endswith((*COMPRESSED, *ARCHIVES)):
        name = name.rpartition(".")[0]
    return name
