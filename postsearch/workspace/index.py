"""The workspace's index.html and runs.tsv."""

from datetime import datetime

import pyarrow as pa

from postsearch.core.errors import input_error
from postsearch.core.paths import readable
from postsearch.core.phrases import counted, percent
from postsearch.results.tsv import write_tsv
from postsearch.workspace import trends
from postsearch.workspace.folder import INDEX, RUNS_TABLE, Workspace, replace_file, replacing
from postsearch.workspace.pages import render
from postsearch.workspace.records import Figures, ListedRun

COLUMNS = pa.schema(
    {
        **dict.fromkeys(("run", "source", "time", "status"), pa.string()),
        "fdr": pa.float64(),
        **dict.fromkeys(("precursors", "psms", "peptides", "proteins"), pa.int64()),
        **dict.fromkeys(("top_protein", "top_description"), pa.string()),
        **dict.fromkeys(("mass_error_ppm", "s_score"), pa.float64()),
        "simulated": pa.bool_(),
        **dict.fromkeys(("warnings", "error"), pa.string()),
    }
)


def write_index(workspace: Workspace) -> None:
    records = workspace.listed()
    page = render(
        "index.html",
        name=workspace.path.name,
        records=records,
        trends=trends.trends(records),
        plot=trends,
        now=datetime.now(),
    )
    path = workspace.path / INDEX
    try:
        replace_file(path, page.encode())
        path = workspace.path / RUNS_TABLE
        with replacing(path) as partial:
            write_tsv(partial, pa.Table.from_pylist([_row(record) for record in records], COLUMNS))
    except OSError as error:
        cause = f"it cannot be brought up to date ({error.strerror or error})"
        raise input_error(path, cause, "Close it in other programs, such as Excel") from None


def headline(figures: Figures) -> str:
    lists = [
        counted(figures.psms, "PSM"),
        counted(figures.peptides, "peptide"),
        counted(figures.proteins, "protein group"),
    ]
    return ", ".join(lists) + ("; no FDR was estimated" if figures.fdr is None else f" at {percent(figures.fdr)} FDR")


def _row(record: ListedRun) -> dict[str, object]:
    row = {
        **(record.figures.model_dump() if record.figures else {}),
        "run": record.name,
        "source": record.source,
        "time": record.time.isoformat(timespec="seconds"),
        "status": record.state,
        "simulated": record.simulated,
        "warnings": " | ".join(record.figures.warnings if record.figures else ()),
        "error": record.message,
    }
    return {name: readable(value) if isinstance(value, str) else value for name, value in row.items()}
