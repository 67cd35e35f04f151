"""report.html: one file that opens offline. With it go methods.md, and Table I as Markdown and LaTeX."""

import json
from functools import cache
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import jinja2
import pandas as pd

from postsearch.core.phrases import stratum_title
from postsearch.report import charts, methods, palette, rank_table
from postsearch.report.answer import answer, experiment_name
from postsearch.report.embedded import embed
from postsearch.report.selection import PrecursorSelector
from postsearch.report.site_text import site_lines
from postsearch.report.sites import site_charts
from postsearch.results.folder import OutputFolder

_SCRIPTS = (
    *("dom", "axes", "charts", "records", "ions", "peaks", "spectrum", "zoom", "viewer"),
    *("paged", "table", "sites", "proteins", "start"),
)
# Aim below the limit, so that one more try is nearly always enough.
_SHRINK_MARGIN = 0.95


def write_report(folder: OutputFolder) -> None:
    described = methods.methods(folder)
    ranks = rank_table.format_rank_table(folder.table("rank_table"), folder.summary.confidence.has_decoys)
    written = {
        "report.html": _page(folder, described, ranks),
        "methods.md": _utf8(methods.as_markdown(described)),
        "rank_table.md": _utf8(rank_table.as_markdown(ranks)),
        "rank_table.tex": _utf8(rank_table.as_latex(ranks)),
    }
    for name, content in written.items():
        (folder.path / name).write_bytes(content)


def _page(folder: OutputFolder, described: methods.Methods, ranks: rank_table.RankTable) -> bytes:
    """Fewer precursors are embedded until the page fits its size limit."""
    template, selector, limits = _template(), PrecursorSelector(folder), folder.settings.report
    context = _context(folder, selector) | {"methods": described, "ranks": ranks}
    drawn = [*context["confidence_charts"], *context["evidence_charts"], *context["site_charts"]]
    fixed = {"charts": drawn, "colours": _colours()}
    room, site_rows = limits.max_precursors, selector.sites.rows
    while True:
        selection = selector.select(room)
        proteins, sites = selector.proteins.first(room), site_rows.head(room)
        data = _script_json(fixed | embed(folder, selector, selection.precursors, proteins, sites))
        shown = {"proteins_shown": len(proteins.groups), "sites_shown": len(sites)}
        page = _utf8(template.render(context, data=data, selection=selection, **shown))
        excess = len(page) / (limits.max_megabytes * 1e6)
        if excess <= 1 or room <= 1:
            return page
        room = max(1, int(min(room, len(folder.precursors)) * _SHRINK_MARGIN / excess))


def _context(folder: OutputFolder, selector: PrecursorSelector) -> dict[str, Any]:
    summary = folder.summary
    return {
        "summary": summary,
        "name": experiment_name(summary),
        "answer": answer(summary),
        "has_ranks": bool((folder.precursors["class"] != "").any()),
        "lacks_coverage": bool(selector.proteins.groups["coverage"].isna().all()),
        "rank_caption": rank_table.CAPTION,
        "rank_meanings": rank_table.MEANINGS,
        "confidence_charts": charts.confidence_charts(folder),
        "evidence_charts": charts.evidence_charts(folder, selector.first_choices),
        "site_charts": site_charts(folder),
        "site_lines": list(site_lines(summary.sites)),
        "site_table": selector.sites,
        "thresholds": _rows(folder, "thresholds"),
        "ms3_rows": _rows(folder, "ms3_table"),
        "conflicts": len(selector.conflicts),
        "leads": selector.leads["precursor"].nunique(),
        "style": _asset("page.css"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }


def _rows(folder: OutputFolder, stem: str) -> list[dict[str, Any]]:
    table = folder.table(stem)
    return [] if table is None else list(table.to_dict("records"))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=_number, stratum=stratum_title, file_name=_file_name)
    return environment.from_string(_asset("page.html"))


def _number(value: float, spec: str = ",.0f") -> str:
    return "" if pd.isna(value) else format(value, "z" + spec).replace("-", "−")


def _file_name(path: str) -> str:
    """A report is sent on, so it names files without the user's folders."""
    return PurePath(path).name


def _colours() -> dict[str, Any]:
    return {
        "ink": palette.INK,
        "muted": palette.MUTED,
        "grey": palette.GREY,
        "pale": palette.PALE,
        "missed": palette.VERMILION,
        "modified": palette.MODIFIED_RESIDUE,
        "ions": palette.ION_COLOURS,
    }


def _script_json(value: Any) -> str:
    """Without a `<`, no text can end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=vars).replace("<", "\\u003c")


def _asset(name: str) -> str:
    return (files("postsearch.report") / "assets" / name).read_text("utf-8")


def _utf8(text: str) -> bytes:
    return text.encode("utf-8", "replace")  # a file name may hold bytes that are no text
