"""Values out of mzIdentML's elements."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from postsearch.core.errors import PostsearchError, input_error
from postsearch.readers.numbers import require_integer, require_number
from postsearch.readers.xml import local_name

Entry = TypeVar("Entry")


def damage(path: Path, element: Any, cause: str) -> PostsearchError:
    return input_error(path, cause, "The file is damaged: export it again", f"line {element.sourceline}")


def number(path: Path, element: Any, attribute: str) -> float:
    try:
        return require_number(element.get(attribute))
    except ValueError as error:
        raise damage(path, element, f"in `{attribute}` of <{local_name(element)}>, {error}") from None


def integer(path: Path, element: Any, attribute: str, missing: int) -> int:
    try:
        return require_integer(element.get(attribute), missing)
    except ValueError as error:
        raise damage(path, element, f"in `{attribute}` of <{local_name(element)}>, {error}") from None


def referred_to(table: Mapping[str, Entry], reference: str, missing: Entry) -> Entry:
    """Where the file defines only one, a reference can mean no other. Comet misspells its own ids."""
    return next(iter(table.values())) if len(table) == 1 else table.get(reference, missing)


def parameters(element: Any) -> dict[str, Any]:
    """An element's own cvParams and userParams, by name."""
    found = () if element is None else element.iterchildren("{*}cvParam", "{*}userParam")
    return {parameter.get("name", ""): parameter for parameter in found}


def value_of(named: dict[str, Any], name: str) -> str:
    return str(named[name].get("value", "")) if name in named else ""
