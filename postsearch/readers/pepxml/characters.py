"""An attribute's bytes as text, whatever encoding the file declares."""

import codecs
import re

from postsearch.core.text import decode_text

REFERENCE = re.compile(rb"&(?:(amp|lt|gt|quot|apos)|#0*([0-9]{1,7})|#x0*([0-9a-fA-F]{1,6}));")
_TEXT_REFERENCE = re.compile(REFERENCE.pattern.decode())
_PREDEFINED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_WHITESPACE = re.compile(r"\r\n|[\t\r\n]")
_ASCII_PROBE = b"<a b='c\\u'/>+"


def declared_encoding(head: bytes) -> str:
    match = _DECLARATION.match(head)
    return match[1].decode("ascii") if match else "UTF-8"


def decode_value(value: bytes, encoding: str) -> str:
    """UTF-8 wherever the bytes are valid as such, which other encodings hardly ever are by chance."""
    text = _decoded(value, "utf-8") or (_extends_ascii(encoding) and _decoded(value, encoding)) or decode_text(value)
    return _TEXT_REFERENCE.sub(_character, _WHITESPACE.sub(" ", text))


def contradicts(data: bytes, encoding: str) -> bool:
    """Whether the bytes are not in the declared encoding."""
    if not _extends_ascii(encoding):
        return True
    if data.isascii():
        return False
    if _decoded(data, "utf-8"):
        return codecs.lookup(encoding).name != "utf-8"
    return not _decoded(data, encoding)


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return ""


def _extends_ascii(encoding: str) -> bool:
    return _decoded(_ASCII_PROBE, encoding) == _ASCII_PROBE.decode()


def _character(match: re.Match[str]) -> str:
    if match[1]:
        return _PREDEFINED[match[1]]
    code = int(match[2]) if match[2] else int(match[3], 16)
    return chr(code) if 0 < code < 0xD800 or 0xE000 <= code <= 0x10FFFF else "\ufffd"
