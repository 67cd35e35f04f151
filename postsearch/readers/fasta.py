"""Protein sequences, for leads and descriptions."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.text import decode_text, unify_line_ends
from postsearch.readers.code_page import code_page_warnings
from postsearch.readers.source import read_blocks, whole_lines

# What editors leave where files were joined: byte-order marks and Ctrl-Z
_JOINTS = re.compile("[\ufeff\x1a]")
_HEADER_AFTER_SEQUENCE = re.compile(r"([^>]*)(>.*)")
# Spacing, numbering and gaps. The last two are the wide spaces of Chinese, Korean and Japanese code pages.
_NOT_RESIDUES = re.compile("[\\s\\d.\u200b\xad-]|¡¡|\ufffd@")
_RESIDUES = re.compile(r"[A-Za-z*]*")
_COMMENT_MARKS = (";", "#")
_LINES_LOOKED_AT = 20
_LEAST_SHARE_OF_RESIDUES = 0.9
_LONG_FOR_A_WORD = 10


class Protein(NamedTuple):
    sequence: str
    description: str


def recognise(head: bytes) -> bool:
    """A header comes first, and sequences follow. Quoted e-mail has `>` too, but short words in mixed case."""
    lines = _entry_lines(decode_text(head))
    if not next(lines, (0, ""))[1].startswith(">"):
        return False
    rows = list(islice((line for _, line in lines if not line.startswith(">")), _LINES_LOOKED_AT))
    words = " ".join(_NOT_RESIDUES.sub(" ", row) for row in rows).split()
    text = "".join(words)
    residues = "".join(_RESIDUES.findall(text))
    is_prose = (
        len(words) > len(rows)
        and len(text) < _LONG_FOR_A_WORD * len(words)
        and text not in (text.upper(), text.lower())
    )
    starts_cleanly = bool(rows) and _RESIDUES.fullmatch(rows[0]) is not None
    return starts_cleanly or (len(residues) > _LEAST_SHARE_OF_RESIDUES * len(text) and not is_prose)


def read(path: Path, warnings: list[str] | None = None) -> dict[str, Protein]:
    """The proteins by accession, which is a header's first word. Of two with one accession the first counts."""
    entries: list[tuple[str, list[str]]] = []
    lines_before = 0
    for block in map(bytes, whole_lines(path, read_blocks(path))):
        text = unify_line_ends(decode_text(block))
        for number, line in _entry_lines(text):
            if line.startswith(">"):
                entries.append((line[1:], []))
                continue
            is_plain = line.isascii() and line.isalpha()
            residues = line if is_plain else _NOT_RESIDUES.sub("", line)
            if not entries or not (is_plain or _RESIDUES.fullmatch(residues)):
                raise _no_sequence(path, line, residues, lines_before + number)
            entries[-1][1].append(residues)
        lines_before += text.count("\n")
    if warnings is not None:
        warnings += code_page_warnings(path, (header for header, _ in entries))
    proteins: dict[str, Protein] = {}
    for header, rows in entries:
        accession, *description = header.split(maxsplit=1) or [""]
        sequence = "".join(rows).upper().rstrip("*")
        proteins.setdefault(accession, Protein(sequence, "".join(description).replace("\t", " ")))
    return proteins


def _entry_lines(text: str) -> Iterator[tuple[int, str]]:
    """The headers and the lines of sequence, each with its line number."""
    for number, whole in enumerate(unify_line_ends(_JOINTS.sub("", text)).split("\n"), start=1):
        line = whole.strip()
        if line.startswith('">'):  # as a spreadsheet saves a header with a comma
            line = line.strip('"').replace('""', '"')
        if not line or line.startswith(_COMMENT_MARKS):
            continue
        # A file without a last line end runs into the next one that it is joined to.
        if ">" in line and line[0] != ">" and (joined := _HEADER_AFTER_SEQUENCE.fullmatch(line)):
            yield from ((number, part) for part in joined.groups())
        else:
            yield number, line


def _no_sequence(path: Path, line: str, residues: str, number: int) -> PostsearchError:
    stray = _RESIDUES.sub("", residues)[:1]
    cause = f"{quote(line)} is not a protein sequence" + (
        f", as it holds {quote(stray)}" if stray else " under a header"
    )
    cure = "Correct it" if stray.isascii() else "That is no Latin letter, or one of another code page: type it anew"
    return input_error(path, cause, cure, f"line {number}")
