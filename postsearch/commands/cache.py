"""`postsearch cache`: where the cache is and how large, and emptying it."""

import shutil
from collections.abc import Iterator

from postsearch.core.errors import input_error
from postsearch.core.phrases import counted
from postsearch.core.settings import Settings
from postsearch.execution.cache import StoredEntry, cache_folder, stored_entries


def describe_cache(settings: Settings) -> Iterator[str]:
    folder = cache_folder(settings)
    entries = stored_entries(folder)
    yield f"The cache is in {folder}"
    if not entries:
        yield "It is empty."
        return
    yield f"It holds {_amount(entries)}. Above {settings.cache_gb:g} GB, the entries unused for longest are removed."
    yield "`postsearch cache --clear` empties it. No result is lost by that."


def clear_cache(settings: Settings) -> Iterator[str]:
    """Only postsearch's own entries go, since the user may have named a folder that holds other things."""
    folder = cache_folder(settings)
    entries = stored_entries(folder)
    for entry in entries:
        shutil.rmtree(entry.path, ignore_errors=True)
    if left := [entry for entry in entries if entry.path.exists()]:
        raise input_error(
            folder, f"{_amount(left)} could not be removed", "Let other runs end, and check its permissions"
        )
    yield f"Removed {_amount(entries)} from {folder}" if entries else f"The cache in {folder} is empty already."


def _amount(entries: list[StoredEntry]) -> str:
    megabytes = sum(entry.size for entry in entries) / 2**20
    size = f"{megabytes:.1f} MB" if megabytes < 1000 else f"{megabytes / 1024:.1f} GB"
    return f"{size} in {counted(len(entries), 'entry', 'entries')}"
