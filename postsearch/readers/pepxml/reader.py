"""Reading a pepXML file."""

from collections.abc import Callable, Iterable
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.pepxml.characters import declared_encoding
from postsearch.readers.pepxml.records import Records, join_records
from postsearch.readers.pepxml.respelling import has_foreign_namespace, through_lxml, with_quotes_escaped
from postsearch.readers.pepxml.searches import build_searches
from postsearch.readers.pepxml.stretches import close_outline, line_at, read_stretches
from postsearch.readers.pepxml.tags import Damage, Malformed
from postsearch.readers.source import read_blocks, read_head
from postsearch.readers.xml import root_name

Spelling = Callable[[Path], Iterable[bytes]]  # gives a file's content

_RAW_QUOTE = "The XML has a raw \" in a protein's name or description. It was read as text, and no hit was lost."


def recognise(head: bytes) -> bool:
    return root_name(head) == "msms_pipeline_analysis"


def read(path: Path, settings: Settings) -> list[Search]:
    spelling: Spelling = read_blocks
    try:
        parts, spelling = _scan(path)
        return _assemble(parts, path, settings, spelling)
    except Damage as damage:
        raise input_error(path, damage.cause, damage.cure, f"line {line_at(spelling(path), damage.offset)}") from None


def _scan(path: Path) -> tuple[list[Records], Spelling]:
    """The records, and the spelling of the file that gave them. If no spelling does, the first fault is raised."""
    try:
        parts = _records(path, read_blocks)
    except Malformed:
        if respelled := _respelled(path, with_quotes_escaped) or _respelled(path, through_lxml):
            return respelled
        raise
    except Damage:
        if any(map(has_foreign_namespace, read_blocks(path))) and (respelled := _respelled(path, through_lxml)):
            return respelled
        raise
    is_mixed = any(part.foreign_namespace for part in parts)
    return (is_mixed and _respelled(path, through_lxml)) or (parts, read_blocks)


def _respelled(path: Path, spelling: Spelling) -> tuple[list[Records], Spelling] | None:
    try:
        return _records(path, spelling), spelling
    except (Damage, PostsearchError):
        return None


def _records(path: Path, spelling: Spelling) -> list[Records]:
    encoding = "UTF-8" if spelling is through_lxml else declared_encoding(read_head(path))
    return read_stretches(spelling(path), encoding)


def _assemble(parts: list[Records], path: Path, settings: Settings, spelling: Spelling) -> list[Search]:
    records = join_records(parts)
    searches = build_searches(records, close_outline(records.outline), path, settings)
    if not searches:
        raise input_error(path, "it holds no search (no <msms_run_summary>)", "Export it again")
    warnings = searches[0].info.warnings
    if records.raw_ampersand is not None:
        line = line_at(spelling(path), records.raw_ampersand)
        warnings.append(f"The XML has a raw & (first on line {line}). It was read as text, and no hit was lost.")
    if spelling is with_quotes_escaped:
        warnings.append(_RAW_QUOTE)
    if records.wrong_encoding:
        warnings.append(
            f"The file is not in the encoding that it declares ({declared_encoding(read_head(path))}). "
            "No hit was lost, but accented letters in names may be wrong."
        )
    return searches
