"""Reading a pepXML file, whole or in pieces, with the same result."""

from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.pepxml.characters import declared_encoding
from postsearch.readers.pepxml.records import Records, join_records
from postsearch.readers.pepxml.searches import build_searches
from postsearch.readers.pepxml.stretches import Piece, close_outline, line_at, piece_blocks, plan_pieces, read_stretches
from postsearch.readers.pepxml.tags import Damage
from postsearch.readers.source import read_blocks, read_head
from postsearch.readers.xml import root_name

__all__ = ["Piece", "join_pieces", "plan_pieces", "read", "read_piece", "recognise"]


def recognise(head: bytes) -> bool:
    return root_name(head) == "msms_pipeline_analysis"


def read(path: Path, settings: Settings) -> list[Search]:
    try:
        return _assemble(read_stretches(read_blocks(path), 0, declared_encoding(read_head(path))), path, settings)
    except Damage as damage:
        raise _refusal(damage, path) from None


def read_piece(path: Path, piece: Piece, settings: Settings) -> Records | None:
    """One piece's records; None if it cannot be read alone, as it is damaged or was cut inside a comment."""
    try:
        return join_records(read_stretches(piece_blocks(path, piece), piece.start, declared_encoding(read_head(path))))
    except (Damage, OSError):
        return None


def join_pieces(path: Path, results: list[Records | None], settings: Settings) -> list[Search]:
    """The searches from all pieces. After any fault the file is read whole, so that the message is the same."""
    parts = [result for result in results if result is not None]
    if parts and len(parts) == len(results):
        try:
            return _assemble(parts, path, settings)
        except Damage:
            parts.clear()
    return read(path, settings)


def _assemble(parts: list[Records], path: Path, settings: Settings) -> list[Search]:
    records = join_records(parts)
    searches = build_searches(records, close_outline(records.outline), path, settings)
    if not searches:
        raise input_error(path, "it holds no search (no <msms_run_summary>)", "Export it again")
    warnings = searches[0].info.warnings
    if records.raw_ampersand is not None:
        line = line_at(path, records.raw_ampersand)
        warnings.append(f"The XML has a raw & (first on line {line}). It was read as text, and no hit was lost.")
    if records.wrong_encoding:
        warnings.append(
            f"The file is not in the encoding that it declares ({declared_encoding(read_head(path))}). "
            "No hit was lost, but accented letters in names may be wrong."
        )
    return searches


def _refusal(damage: Damage, path: Path) -> PostsearchError:
    return input_error(path, damage.cause, damage.cure, f"line {line_at(path, damage.offset)}")
