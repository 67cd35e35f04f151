"""XML input: no entity is expanded or fetched, and a syntax error becomes one clear message."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from lxml import etree

from postsearch.core.errors import input_error
from postsearch.readers.source import read_blocks

_ROOT = re.compile(rb"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_FEED_BYTES = 2**16


def root_name(head: bytes) -> str:
    """The local name of the first element, or nothing where the text is not XML."""
    match = _ROOT.search(_COMMENT.sub(b"", head)) if head.lstrip().startswith(b"<") else None
    return match[1].decode("ascii") if match else ""


def local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def iter_elements(path: Path, names: Sequence[str], blocks: Iterable[bytes] | None = None) -> Iterator[Any]:
    """Each finished element with one of these local names. `blocks` stands in for the file's own content."""
    return (element for _, element in iter_events(path, ("end",), [f"{{*}}{name}" for name in names], blocks))


def iter_events(
    path: Path, events: Sequence[str], tags: Sequence[str] | None = None, blocks: Iterable[bytes] | None = None
) -> Iterator[tuple[str, Any]]:
    """lxml's events, for every element unless `tags` are given."""
    parser = etree.XMLPullParser(
        events=events,
        tag=tags,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,  # one profile spectrum can pass libxml2's 10 MB limit on a text node
        remove_comments=True,
        remove_blank_text=True,
        collect_ids=False,
    )
    try:
        for block in _without_entities(path, read_blocks(path) if blocks is None else blocks):
            for start in range(0, len(block), _FEED_BYTES):
                parser.feed(block[start : start + _FEED_BYTES])
                yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except etree.XMLSyntaxError as error:
        detail = re.sub(r",? line \d+, column \d+.*", "", str(error.msg)).strip()
        cause = f"the XML is damaged or cut short ({detail})"
        raise input_error(path, cause, "Copy or export it again", f"line {error.lineno}") from None


def release(element: Any) -> None:
    """Free an element that has been read, and its earlier siblings."""
    element.clear()
    while element.getprevious() is not None:
        del element.getparent()[0]


def _without_entities(path: Path, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """libxml2 expands internal entities in attributes whatever its options, so a declaration is refused."""
    marker, tail, started = b"<!ENTITY", b"", False
    for block in blocks:
        if not started:
            block = block.lstrip()
            started = bool(block)
        if marker in block or marker in tail + block[: len(marker)]:
            cause = "it declares XML entities, which no search engine or converter writes"
            raise input_error(path, cause, "Export it again from the program that made it")
        tail = (tail + block[-len(marker) :])[-len(marker) :]
        yield block
