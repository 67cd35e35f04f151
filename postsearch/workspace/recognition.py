"""What one file is, by the rules of `postsearch run`."""

from pathlib import Path
from typing import NamedTuple

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.inputs.files import gather_inputs


class Recognised(NamedTuple):
    """An archive may have several roles (results, spectra, proteins), and an unusable file has none."""

    roles: frozenset[str]
    formats: tuple[str, ...] = ()
    refusal: str = ""


def recognise(path: Path, scratch: Path) -> Recognised:
    """An archive is unpacked into `scratch` for the moment that this takes."""
    try:
        with gather_inputs([path], Settings(cache_dir=scratch)) as inputs:
            files = inputs.files
    except PostsearchError as error:
        return Recognised(frozenset(), refusal=str(error))
    except Exception as error:  # this runs in the main process, which no file may end
        return Recognised(frozenset(), refusal=f"{path}: it cannot be read ({type(error).__name__}: {error}).")
    return Recognised(frozenset(file.role for file in files), tuple(dict.fromkeys(file.format.name for file in files)))
