"""The manual names only pages, headings, options and benchmarks that exist, and leaves out no page or output."""

import json
import re
from importlib.util import find_spec
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from typer.main import get_command

from postsearch.cli import app

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)
INLINE = re.compile(r"`([^`]+)`")
OPTION = re.compile(r"(?<!\S)--[a-z][a-z-]*")
# Parts of summary.json whose keys are names of settings, libraries, stages, features or ion groups
KEYED_BY_DATA = {"settings", "versions", "timings", "weights", "groups", "by_evidence"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def code(page):
    """Each line of a code block, and each inline span."""
    blocks = "\n".join(FENCED.findall(page.read_text("utf-8"))).replace("\\\n", " ")
    return [" ".join(text.split()) for text in (*blocks.splitlines(), *INLINE.findall(prose(page)))]


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def options_of(command):
    return {"--help", *(name for parameter in command.params for name in (*parameter.opts, *parameter.secondary_opts))}


@each_page
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", INLINE.sub("", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@each_page
def test_commands_and_their_options_exist(page):
    program = get_command(app)
    for text in code(page):
        if call := re.match(r"(?:\S*/)?postsearch ([a-z]+)?([^#|&]*)", text):
            name, arguments = call.groups()
            assert name is None or name in program.commands, text
            assert set(OPTION.findall(arguments)) <= options_of(program.commands.get(name, program)), text


@each_page
def test_options_named_alone_belong_to_a_command_or_a_benchmark(page):
    program = get_command(app)
    known = options_of(program).union(*map(options_of, program.commands.values()))
    for script in (ROOT / "benchmarks").rglob("*.py"):
        known.update(re.findall(r'add_argument\(\s*"(--[a-z-]+)"', script.read_text("utf-8")))
    assert {option for text in code(page) if text.startswith("--") for option in OPTION.findall(text)} <= known


@each_page
def test_benchmarks_are_run_as_modules_that_exist(page):
    for text in code(page):
        assert "python benchmarks/" not in text
        assert all(find_spec(module) for module in re.findall(r"\bbenchmarks\.(?!md\b)\w+", text)), text


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", prose(ROOT / "README.md")))
    assert {page.name for page in PAGES[1:]} <= linked


def summary_keys(value):
    if isinstance(value, list):
        for item in value:
            yield from summary_keys(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield key
            if key not in KEYED_BY_DATA:
                yield from summary_keys(item)


def names_in(folder):
    """Every file, column and summary key that a user's script could read."""
    names = {path.name for path in folder.iterdir() if path.is_file()}
    for table in folder.glob("*.tsv"):
        names.update(table.read_text("utf-8").partition("\n")[0].split("\t"))
    names.update(name for name in pq.read_schema(folder / "hits.parquet").names if not name.startswith("search_"))
    return names.union(summary_keys(json.loads((folder / "summary.json").read_text("utf-8"))))


def test_the_output_page_lists_every_released_file_column_and_summary_key():
    assert names_in(ROOT / "fixtures" / "format-1" / "output") - set(code(ROOT / "docs" / "output.md")) == set()
