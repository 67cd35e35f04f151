"""Recognising a folder that postsearch wrote."""

from pathlib import Path
from typing import Any

from postsearch.core.storage import load_json

SUMMARY = "summary.json"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary as plain JSON, if any release of postsearch wrote this folder. `results/summary.py` types it."""
    try:
        summary = load_json(folder / SUMMARY)
    except (OSError, ValueError, RecursionError):
        return None
    versions = summary.get("versions") if isinstance(summary, dict) else None
    ours = isinstance(versions, dict) and "postsearch" in versions and isinstance(summary.get("format_version"), int)
    return summary if ours else None


def own_files(folder: Path) -> set[str]:
    """The files that postsearch wrote in this folder, as relative paths with `/`. Any other is the user's."""
    return set((read_summary(folder) or {}).get("files", []))
