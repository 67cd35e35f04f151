"""A file's checksum, and whether the file is still the one that it was taken of."""

import hashlib
import os
import time
from dataclasses import dataclass
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error

_AT_REST_SECONDS = 60  # a file's times are coarse, and may not show a change that closely follows another


@dataclass(frozen=True)
class Snapshot:
    path: Path
    status: os.stat_result
    checksum: str
    was_at_rest: bool

    @classmethod
    def take(cls, path: Path) -> "Snapshot":
        try:
            status = path.stat()
        except OSError as error:
            raise _unreadable(path, error) from None
        was_at_rest = time.time() - max(status.st_mtime, status.st_ctime) > _AT_REST_SECONDS
        return cls(path.absolute(), status, file_checksum(path), was_at_rest)

    def still_holds(self) -> bool:
        """The file is read again only where its size and times leave a doubt."""
        try:
            now = self.path.stat()
        except OSError:
            return False
        if (now.st_size, now.st_mtime_ns) != (self.status.st_size, self.status.st_mtime_ns):
            return False
        is_untouched = self.was_at_rest and now.st_ctime_ns == self.status.st_ctime_ns
        return is_untouched or file_checksum(self.path) == self.checksum


def file_checksum(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: OSError) -> PostsearchError:
    return input_error(path, f"it cannot be read ({error.strerror})", "Check its name and permissions")
