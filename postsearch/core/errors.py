"""The package's own errors. The command line prints their text and exits with status 2."""

from os import PathLike

from postsearch.core.paths import readable, shown_path


class PostsearchError(Exception):
    """Input or usage that postsearch refuses; the text says why and what to do."""


def input_error(path: str | PathLike[str], cause: str, cure: str, place: str = "") -> PostsearchError:
    """Word a refusal as `file, place: cause. Cure.`"""
    where = f"{shown_path(path)}, {place}" if place else shown_path(path)
    return PostsearchError(readable(f"{where}: {cause.rstrip('.')}. {cure.rstrip('.')}."))


def quote(text: object, longest: int = 60) -> str:
    """A piece of the user's file, short and printable enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[:longest] + "...")
