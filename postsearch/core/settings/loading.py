"""Settings from a TOML file or a preset, overridden by options and checked as a whole."""

import difflib
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.settings import Settings
from postsearch.core.text import decode_file, is_unicode
from postsearch.core.version import SETTINGS_FORMAT_VERSION

# Options of `run` that are short for a key in one of the tables
SHORTHANDS = {
    "engine_score": ("reading", "engine_score"),
    "lower_is_better": ("reading", "lower_is_better"),
    "fixed_modifications": ("reading", "fixed_modifications"),
    "activation": ("linking", "activation"),
    "fdr_formula": ("confidence", "formula"),
    "model": ("rescoring", "model"),
    "exd_weights": ("exd", "weights"),
}
_LARGEST_FILE = 2**20


def presets() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[2]
    # A wheel carries the checkout's configs/ as presets/.
    folder = package / "presets" if (package / "presets").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_settings(config: str | Path | None = None, **options: Any) -> Settings:
    """An option that is None is left to the file, or to its default."""
    values = _read_config(_find_config(config)) if config is not None else {}
    for name, value in options.items():
        if value is None:
            continue
        if name in SHORTHANDS:
            table, key = SHORTHANDS[name]
            name, value = table, {key: value}
        merges = isinstance(value, Mapping) and isinstance(values.get(name), Mapping)
        values[name] = {**values[name], **value} if merges else value
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise PostsearchError("Options: {}. {}.".format(*_explain(error))) from None
    return settings.model_copy(update={"fdr_method": settings.chosen_fdr_method})


def _find_config(config: str | Path) -> Path:
    if Path(config).is_file():
        return Path(config)
    if preset := presets().get(str(config).lower().removesuffix(".toml")):
        return preset
    raise input_error(config, "there is no such settings file or preset", f"The presets are {', '.join(presets())}")


def _read_config(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise input_error(path, "it is far too large for a settings file", "Pass data files without --config")
        content = path.read_bytes()
        values = _lower_keys(tomllib.loads(decode_file(content)), path)
    except OSError as error:
        raise input_error(path, f"it cannot be read ({error.strerror})", "Check its permissions") from None
    except (ValueError, RecursionError) as error:
        cure = "Write decimals with a point, text in straight quotes, and Windows paths in single quotes"
        raise input_error(path, f"it is not valid TOML: {error}", cure) from None
    if not (is_unicode(content) or str(values).isascii()):
        cause = "a value has letters beyond ASCII, and the file does not say in which code page"
        raise input_error(path, cause, "Save it as UTF-8")
    version = values.get("format_version", SETTINGS_FORMAT_VERSION)
    if isinstance(version, int) and version > SETTINGS_FORMAT_VERSION:
        raise input_error(path, f"its format_version {version} is from a later postsearch", "Upgrade postsearch")
    try:
        checked = Settings.model_validate(values)
    except ValidationError as error:
        raise input_error(path, *_explain(error)) from None
    anchored: dict[str, Any] = _anchor_paths(checked.model_dump(exclude_unset=True), path.parent)
    return anchored


def _lower_keys(table: dict[str, Any], path: Path, depth: int = 0) -> dict[str, Any]:
    """Tables and their keys may be in any letter case; keys below those are the user's own names."""
    lowered = {
        key.lower(): _lower_keys(value, path, 1) if isinstance(value, dict) and depth == 0 else value
        for key, value in table.items()
    }
    if len(lowered) < len(table):
        raise input_error(path, "a key stands twice, in different letter case", "Remove one of the two")
    return lowered


def _anchor_paths(value: Any, folder: Path) -> Any:
    """A relative path in a settings file counts from that file's folder."""
    if isinstance(value, dict):
        return {key: _anchor_paths(item, folder) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_anchor_paths(item, folder) for item in value)
    return folder / value if isinstance(value, Path) else value


def _explain(error: ValidationError) -> tuple[str, str]:
    """The cause and the cure of the first fault."""
    fault = error.errors()[0]
    key = ".".join(str(part) for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return f"there is no setting {quote(key)}", _suggestion(key)
    reason = fault["msg"].removeprefix("Value error, ")
    return f"{key} cannot be {quote(fault['input'])}", reason[:1].upper() + reason[1:]


def _suggestion(key: str) -> str:
    known = list(_keys(Settings))
    by_last_part = {name.rpartition(".")[2]: name for name in reversed(known)}
    last_part = key.rpartition(".")[2].replace("-", "_")
    guesses = (
        difflib.get_close_matches(key, known, n=1, cutoff=0.9)
        or [by_last_part[name] for name in difflib.get_close_matches(last_part, by_last_part, n=1)]
        or difflib.get_close_matches(key, known, n=1)
    )
    if not guesses:
        return "docs/settings.md lists them all"
    table, _, name = guesses[0].rpartition(".")
    if table == key.rpartition(".")[0]:
        return f"The nearest is '{name}'"
    return f"The nearest is '{name}', " + (f"under [{table}]" if table else "above the first [table]")


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if isinstance(field.default, BaseModel):
            yield from _keys(type(field.default), f"{name}.")
