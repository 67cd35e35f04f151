"""Result formats that are known but not read, and how to turn each into one that is."""

import re
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.readers.discoverer.msf import unknown_version
from postsearch.readers.sqlite import SQLITE_MAGIC
from postsearch.readers.xml import root_name

_IDXML = ("an OpenMS idXML file", 'Convert it with OpenMS: IDFileConverter -in "{name}" -out "{stem}.mzid"')
_OMX = (
    "OMSSA's own XML (omx)",
    f"Have OMSSA write pepXML (-op) or csv (-oc). Or: {_IDXML[1]}",
)
_SQT = (
    "an SQT file",
    "Have the engine write pepXML or a Percolator pin (Comet: output_pepxmlfile = 1), "
    "or convert it and its decoy file with Percolator's sqt2pin",
)
_BYONIC = ("a Byonic result", "Have Byonic write mzIdentML too (its option to output a .mzid file), and pass that")
_MASCOT_PAGE = (
    "a Mascot web page",
    'Open the search in Mascot and choose Export, format "Mascot DAT File" (or CSV or XML), and pass that',
)
_BY_ROOT = {"idxml": _IDXML, "mssearch": _OMX, "msresponse": _OMX}
_BY_EXTENSION = {".idxml": _IDXML, ".omx": _OMX, ".sqt": _SQT, ".byrslt": _BYONIC}
_SQT_LINES = re.compile(rb"^H\s+SQTGenerator|^S\t\d+\t\d+\t.*\r?\nM\t", re.MULTILINE)
_PAGE = re.compile(rb"<title>[^<]*(Mascot|Summary Report)", re.IGNORECASE)


def refusal(path: Path, head: bytes) -> PostsearchError | None:
    """The error to raise for such a file; None for any other."""
    root, extension = root_name(head).lower(), Path(path.name.lower().removesuffix(".gz")).suffix
    if head.startswith(SQLITE_MAGIC) and (extension in (".msf", ".pdresult") or b"TargetPsms" in head):
        return unknown_version(path)
    if root == "bioml":
        return input_error(
            path, "it holds X!Tandem's settings, not its results", "Pass the file named in `output, path`"
        )
    known = _BY_ROOT.get(root) or _BY_EXTENSION.get(extension) or (_SQT if _SQT_LINES.search(head) else None)
    if root == "html" and _PAGE.search(head) and b"mascot" in head.lower():
        known = _MASCOT_PAGE
    if known is None:
        return None
    kind, cure = known
    return input_error(
        path, f"it is {kind}, which postsearch does not read", cure.format(name=path.name, stem=path.stem)
    )
