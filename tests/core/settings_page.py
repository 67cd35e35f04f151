"""Writes the tables of docs/settings.md from the settings themselves: python -m tests.core.settings_page"""

import json
from pathlib import Path
from typing import Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

from postsearch.cli import app
from postsearch.core.settings import Settings
from postsearch.core.settings.loading import SHORTHANDS

PAGE = Path(__file__).resolve().parents[2] / "docs" / "settings.md"
MARK = "<!-- Below here: python -m tests.core.settings_page -->\n"

# These lead the page. Every other setting is listed under its table.
EVERYDAY = (
    *("fdr", "score", "stratify", "fdr_method", "decoy_tag", "decoys", "fragment_tolerance", "export", "jobs"),
    *("linking.activation", "reading.engine_score", "reading.lower_is_better", "reading.fixed_modifications"),
)


class Setting(NamedTuple):
    table: str  # empty at the top level
    name: str
    default: str
    meaning: str

    @property
    def key(self):
        return f"{self.table}.{self.name}" if self.table else self.name


def settings_in(section, table=""):
    values = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from settings_in(field.default, name)
        else:
            default = "unset" if values[name] is None else f"`{toml(values[name])}`"
            yield Setting(table, name, default, field.description + choices(field))


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def choices(field):
    if get_origin(field.annotation) is not Literal:
        return ""
    return " Choices: " + ", ".join(f"`{choice}`" for choice in get_args(field.annotation)) + "."


def options_by_key():
    """The option of `postsearch run` for each setting that has one."""
    parameters = get_command(app).commands["run"].params
    return {".".join(SHORTHANDS.get(option.name, [option.name])): option.opts[0] for option in parameters}


def section_text(title, header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return f"\n## {title}\n\n" + "\n".join(lines) + "\n"


def render():
    settings = {setting.key: setting for setting in settings_in(Settings())}
    options = options_by_key()
    everyday = [settings.pop(key) for key in EVERYDAY]
    rows = [(f"`{one.key}`", f"`{options[one.key]}`", one.default, one.meaning) for one in everyday]
    text = section_text("Everyday settings", ("key", "option", "default", "meaning"), rows)

    tables = {}
    for one in settings.values():
        option = f" Option: `{options[one.key]}`." if one.key in options else ""
        tables.setdefault(one.table, []).append((f"`{one.name}`", one.default, one.meaning + option))
    for table, rows in tables.items():
        text += section_text(f"`[{table}]`" if table else "Other general settings", ("key", "default", "meaning"), rows)
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + text


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
