"""Rewriting the XML that the scanner cannot take as XML that it can, with every tag on its line as before."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from postsearch.core.errors import input_error
from postsearch.readers.source import read_blocks, whole_lines
from postsearch.readers.xml import iter_events, local_name

_NAMESPACE = re.compile(rb"""xmlns(?::[^\s=]{1,40})?\s*=\s*["']([^"']{1,200})["']""")
_USUAL_NAMESPACE = re.compile("pepxml|XMLSchema-instance", re.IGNORECASE)
# The value ends at the first quote that is followed by another attribute or by the tag's end.
_PROTEIN_TEXT = re.compile(rb"""(\sprotein(?:_descr)?=")([^\r\n]{0,9999}?)("(?=\s+[\w:]+\s*=\s*["']|\s*/?>))""")
_SWALLOWED = re.compile(rb'(?:_\w+|massdiff|peptide|protein)="|<\w+_')
_REST_OF_A_TAG = re.compile(r"""=\s*(["']).*\1\s*/>""")
_TAGS_AT_ONCE = 10_000


def has_foreign_namespace(data: bytes) -> bool:
    """The scanner goes by local names, so it would take another vocabulary's for pepXML's."""
    return any(not _USUAL_NAMESPACE.search(name.decode("latin-1")) for name in _NAMESPACE.findall(data))


def with_quotes_escaped(path: Path) -> Iterator[bytes]:
    """Some converters copy a FASTA header such as `5"-nucleotidase` into an attribute as it is."""

    def escape(match: re.Match[bytes]) -> bytes:
        is_damage = _SWALLOWED.search(match[2])
        return match[0] if is_damage else match[1] + match[2].replace(b'"', b"&quot;") + match[3]

    return (_PROTEIN_TEXT.sub(escape, bytes(lines)) for lines in whole_lines(path, read_blocks(path)))


def through_lxml(path: Path) -> Iterator[bytes]:
    """Only pepXML's own elements and attributes, in UTF-8."""
    tags: list[str] = []
    line = 1
    for event, element in _own_events(path, iter_events(path, ("start", "end"))):
        if event == "end":
            tags.append(f"</{local_name(element)}>")
            continue
        attributes = "".join(f" {name}={quoteattr(value)}" for name, value in element.items() if name[0] != "{")
        tags.append("\n" * (element.sourceline - line) + f"<{local_name(element)}{attributes}>")
        line = max(line, element.sourceline)
        if len(tags) >= _TAGS_AT_ONCE:
            yield "".join(tags).encode()
            tags.clear()
    yield "".join(tags).encode()


def _own_events(path: Path, events: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    root_namespace, foreign_depth = None, 0
    for event, element in events:
        namespace = str(element.tag).rpartition("}")[0]
        root_namespace = namespace if root_namespace is None else root_namespace
        if foreign_depth or not (namespace in ("", root_namespace) or _USUAL_NAMESPACE.search(namespace)):
            foreign_depth += 1 if event == "start" else -1
            continue
        yield event, element
        if event == "end":
            # Legal as XML, but it is a tag that lost its start.
            texts = [element.text, *(child.tail for child in element)]
            while (earlier := element.getprevious()) is not None and element.getparent() is not None:
                texts.append(earlier.tail)
                element.getparent().remove(earlier)
            if any(text and _REST_OF_A_TAG.search(text) for text in texts):
                raise input_error(path, "the XML is damaged (a tag is malformed)", "Copy or export it again")
            element.clear(keep_tail=True)
