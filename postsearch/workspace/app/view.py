"""What the page shows, as pieces of HTML that its script swaps in."""

from itertools import count
from pathlib import Path
from typing import Any

from postsearch.core.export_formats import EXPORT_FORMATS
from postsearch.core.settings.loading import presets
from postsearch.readers.format_table import VENDOR_FILES
from postsearch.workspace.app.desk import Desk
from postsearch.workspace.app.guard import Access
from postsearch.workspace.app.tray import MOST_UPLOAD_GB
from postsearch.workspace.pages import render

_MOST_RUNS = 100
_MOST_FILES = 200
_ROLES = {"results": "search results", "spectra": "spectra", "proteins": "protein sequences"}
_EXPORT_TITLES = {"xlsx": "Excel", "mzid": "mzIdentML", "mztab": "mzTab", "ssl": "Skyline", "pin": "Percolator"}
_DOWNLOADS = {
    "proteins.tsv": "Proteins",
    "peptides.tsv": "Peptides",
    "psms.tsv": "PSMs",
    "sites.tsv": "Sites",
    **{file: _EXPORT_TITLES.get(name, name) for name, (_, file) in EXPORT_FORMATS.items()},
    "identifications.tsv": "All identifications",
    "overlap_by_combination.tsv": "Overlap",
}
_state_numbers = count(1)


def page(desk: Desk, access: Access, nonce: str) -> str:
    return render(
        "app.html",
        nonce=nonce,
        base=access.files,
        folder=desk.workspace.path,
        presets={name: _first_comment(path) for name, path in presets().items()},
        exports=_EXPORT_TITLES | {name: name for name in EXPORT_FORMATS if name not in _EXPORT_TITLES},
        most_gb=MOST_UPLOAD_GB,
        vendor_extensions=list(VENDOR_FILES),
    )


def state(desk: Desk, access: Access) -> dict[str, Any]:
    jobs = desk.queue.jobs
    results = desk.tray.with_role("results")
    files = sorted(desk.tray.files.values(), key=lambda file: ("results" not in file.kind.roles, file.name))
    # Read before the pieces are made, so that a job which ends meanwhile is asked about once more.
    progress, busy = desk.queue.progress(), any(job.is_active for job in jobs)
    running = {job.folder for job in jobs if job.is_active}
    records = sorted((run for run in desk.workspace.listed() if run.name not in running), key=lambda run: run.validated)
    return {
        "number": next(_state_numbers),  # answers may arrive out of order
        "progress": progress,
        "busy": busy,
        "results": len(results),
        "pieces": {
            "tray": render("tray.html", files=files, most=_MOST_FILES, roles=_ROLES, has_results=bool(results)),
            "jobs": render("jobs.html", jobs=jobs, base=access.files, downloads=_DOWNLOADS, can_reuse=desk.can_reuse),
            "runs": render("runs.html", records=records[-_MOST_RUNS:], base=access.files, in_app=True),
        },
    }


def _first_comment(preset: Path) -> str:
    return preset.read_text("utf-8").partition("\n")[0].lstrip("# ")
