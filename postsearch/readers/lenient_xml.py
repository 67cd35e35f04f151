"""XML from programs that copy FASTA headers and spectrum titles into it as they are."""

import re
from collections.abc import Iterator
from pathlib import Path

from postsearch.core.text import decode_text
from postsearch.readers.source import read_blocks, whole_lines

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
# NCBI's databases join the headers of identical proteins with the character 1.
_CONTROL_TO_SPACE = bytes.maketrans(b"\x01", b" ")


def repaired_blocks(path: Path) -> Iterator[bytes]:
    """The file as UTF-8, whatever it declares, with each bare `&` escaped. Lines keep their numbers."""
    for lines in whole_lines(path, read_blocks(path)):
        text = decode_text(bytes(lines).translate(_CONTROL_TO_SPACE))
        yield _BARE_AMPERSAND.sub("&amp;", _DECLARATION.sub("", text)).encode()
