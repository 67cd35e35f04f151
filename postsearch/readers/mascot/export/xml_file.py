"""Mascot's XML export."""

from pathlib import Path
from typing import Any

from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.lenient_xml import repaired_blocks
from postsearch.readers.mascot.export.content import MATCH_FIELDS, PARAMETERS, QUERY_FIELD_OF, Export
from postsearch.readers.mascot.export.search import build_search
from postsearch.readers.xml import iter_elements, local_name, release, root_name

_HEADERS = ("header", "decoy", "search_parameters", "format_parameters")
_ELEMENTS = (*_HEADERS, "fixed_mods", "variable_mods", "protein", "u_peptide", "unassigned", "query")


def recognise(head: bytes) -> bool:
    return root_name(head) == "mascot_search_results"


def read(path: Path, settings: Settings) -> list[Search]:
    export = Export(path, "Mascot XML")
    for element in iter_elements(path, _ELEMENTS, repaired_blocks(path)):
        name = local_name(element)
        if name in _HEADERS:
            export.parameters |= {key: text for key, text in _fields(element).items() if key in PARAMETERS}
        elif name == "fixed_mods":
            export.fixed |= dict(map(_modification, element.iterchildren("{*}modification")))
        elif name == "variable_mods":
            listed = element.iterchildren("{*}modification")
            export.variable |= {each.get("identifier", ""): _modification(each) for each in listed}
        elif name == "protein":
            description = element.findtext("{*}prot_desc", "").strip()
            for peptide in element.findall("{*}peptide") or [element]:
                _add_match(export, peptide, prot_acc=element.get("accession", ""), prot_desc=description)
        elif name == "u_peptide":
            _add_match(export, element)
        elif name == "query":
            _add_query(export, element)
        export.has_unassigned |= name == "unassigned"
        release(element)
    return [build_search(export, settings)]


def _fields(element: Any) -> dict[str, str]:
    return {local_name(child).lower(): (child.text or "").strip() for child in element}


def _modification(element: Any) -> tuple[str, str]:
    fields = _fields(element)
    return fields.get("name", ""), fields.get("delta", "")


def _add_match(export: Export, element: Any, **protein: str) -> None:
    row = {key: text for key, text in _fields(element).items() if key in MATCH_FIELDS}
    row |= {f"pep_{name}": element.get(name) for name in ("query", "rank", "index") if element.get(name)}
    export.matches.add(element.sourceline, row | protein)


def _add_query(export: Export, element: Any) -> None:
    row = {QUERY_FIELD_OF[name]: text for name, text in _fields(element).items() if name in QUERY_FIELD_OF}
    export.queries.add(element.sourceline, row | {"query": element.get("number", "")})
    for peptide in element.iterchildren("{*}q_peptide"):
        export.has_unassigned = True
        _add_match(export, peptide)
