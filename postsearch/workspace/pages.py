"""Filling in the templates in assets/. They escape all text."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from postsearch.core.paths import readable
from postsearch.core.phrases import counted, percent
from postsearch.core.version import __version__


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def _as_readable(value: object) -> object:
    """A file's name may hold bytes that are no text."""
    return readable(str(value)) if type(value) is str or isinstance(value, Path) else value


def _asset(name: str) -> str:
    return (files("postsearch.workspace") / "assets" / name).read_text("utf-8")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        finalize=_as_readable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(counted=counted, percent=percent, link=quote, number=_number)
    environment.globals.update(asset=_asset, version=__version__)
    return environment


def _number(value: float | None, spec: str = ",.0f") -> str:
    return "" if value is None else format(value, spec).replace("-", "−")
