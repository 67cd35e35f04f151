"""Recognising a folder that postsearch wrote."""

from pathlib import Path
from typing import Any

from postsearch.core.storage import load_json

SUMMARY = "summary.json"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary, if this is a folder that postsearch wrote."""
    try:
        summary = load_json(folder / SUMMARY)
    except (OSError, ValueError, RecursionError):
        return None
    versions = summary.get("versions") if isinstance(summary, dict) else None
    ours = isinstance(versions, dict) and "postsearch" in versions and isinstance(summary.get("format_version"), int)
    return summary if ours else None
