"""mzTab 1.0. Its PSM section is a table like the others, whose layout comes from the metadata above it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

import numpy as np
import pandas as pd

from postsearch.core.errors import input_error, quote
from postsearch.core.label_columns import reveals_label
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.engines import engine_name, main_score
from postsearch.readers.numbers import parse_number
from postsearch.readers.scores import score_key
from postsearch.readers.sheets.grid import Header, Sheet
from postsearch.readers.sheets.text import TextSheet, find_delimiter
from postsearch.readers.source import read_head
from postsearch.readers.tables.layout import Layout, Role, Table, find_column
from postsearch.readers.tables.reader import EXPORT_AGAIN, read_table

_LAYOUT = Layout(
    format="mzTab",
    engine="mzTab",
    signature=("sequence", "modifications", "spectra_ref"),
    columns={
        "spectrum": "spectra_ref",
        "charge": "charge",
        "mz": "exp_mass_to_charge",
        "seconds": "retention_time",
        "peptide": "sequence",
        "modifications": "modifications",
        "calc_mz": "calc_mass_to_charge",
        "previous": "pre",
        "next": "post",
        "proteins": "accession",
        "start": "start",
        "engine": "search_engine",
    },
    scores=(),
    notation=r"(?:(?P<position>\d+)-|null-)?(?:CHEMMOD:(?P<mass>[+-]?[0-9]*\.?[0-9]+)(?![^, ])|(?P<name>[A-Z]+:[^,]+))",
    protein_separator=",",
    usually_filtered=True,
    scores_optional=True,
    adjust_columns=("database",),
    advice="An mzTab file seldom holds every match. Pass the search engine's own result instead, decoys included.",
)
# What postsearch adds to its own exports
_OWN_COLUMNS: dict[Role, str] = {
    "q_value": "",  # every row was accepted, at whatever FDR was asked for
    "run": "opt_global_run",
    "scan": "opt_global_scan",
    "peptidoform": "opt_global_localised_peptidoform|opt_global_peptidoform",
}
_OWN_SCORE, _OWN_SPECTRUM = "opt_global_engine_score", "opt_global_spectrum"

# Scores are known by their names, as `score_key` spells them.
_MAIN_SCORE = re.compile(r"(xcorr|hyperscore|specevalue|mvh|(?<!delta_)(?<!specific_)score)$")
_EXPECT = re.compile(r"(expect|expectation_value|(^|_)e_?value)$")
_Q_VALUE = re.compile(r"(?<!pep)q_?value$")
_NOT_THE_ENGINES = re.compile(r"probability|statistic|rank|combined|consensus")
_DECOY_COLUMN = re.compile(r"(?i)^opt_.*(decoy_peptide|decoy_hit|target_(or_)?decoy|is_decoy|_decoy)$")
_PARAMETER = r"\[[^\[\]]*\]"
_RIVAL_SITES = re.compile(rf"\d+(?:{_PARAMETER})?(?:\|\d+(?:{_PARAMETER})?)+")


def recognise(head: bytes) -> bool:
    return bool(find_delimiter(head, _is_version_row))


def read(path: Path, settings: Settings) -> list[Search]:
    sheet = TextSheet(path, find_delimiter(read_head(path), _is_version_row))
    metadata, header = _read_to_psms(sheet)
    for name in _LAYOUT.signature:
        if not find_column(name, header.cells):
            raise input_error(path, f"its PSMs have no column {name}", EXPORT_AGAIN, f"line {header.number}")
    layout, header = _describe(metadata, header)
    return read_table(sheet, header, layout, settings, prefix="PSM")


def _is_version_row(cells: Sequence[str]) -> bool:
    return [cell.lower() for cell in cells[:2]] == ["mtd", "mztab-version"]


def _read_to_psms(sheet: Sheet) -> tuple[dict[str, str], Header]:
    metadata: dict[str, str] = {}
    for number, cells in sheet.rows():
        if len(cells) > 2 and cells[0].strip() == "MTD":
            metadata[cells[1].strip().lower()] = cells[2].strip()
        elif cells and cells[0].strip() == "PSH":
            return metadata, Header(number, cells)
    version = metadata.get("mztab-version", "")
    if version[:1] not in ("", "1"):
        raise input_error(sheet.path, f"it is mzTab {quote(version)}, for small molecules", "Pass a search of peptides")
    raise input_error(sheet.path, "it has no PSM section, or is cut short", "Export it again with its PSMs")


def _name_in(parameter: str) -> str:
    """Of the first `[label, accession, name, value]`. `analysis software` has the program as its value."""
    parts = [part.strip(' "') for part in parameter.partition("]")[0].split(",", 3)] + [""] * 3
    return parts[3] if parts[2] == "analysis software" else parts[2]


def _describe(metadata: dict[str, str], header: Header) -> tuple[Layout, Header]:
    """The layout, and the header with the scores' names in place of their numbers."""
    names = header.names
    scores = []
    for place, name in enumerate(names):
        stated = _name_in(metadata.get(f"psm_{name.lower()}", "")).replace("|", " ")
        if stated and not find_column(stated, names):
            names[place] = stated
            scores.append(stated)

    def named(pattern: re.Pattern[str], among: list[str]) -> list[str]:
        return [name for name in among if pattern.search(score_key(name))]

    keys = {name: score_key(name) for name in scores}
    usable = [name for name, key in keys.items() if not (reveals_label(key) or _NOT_THE_ENGINES.search(key))]
    main, expect = named(_MAIN_SCORE, usable), named(_EXPECT, usable)
    columns = dict(_LAYOUT.columns)
    columns["expect"] = "|".join(expect)
    columns["q_value"] = "|".join(named(_Q_VALUE, scores + [name for name in names if name.startswith("opt_")]))
    columns["decoy"] = "|".join(filter(_DECOY_COLUMN.search, names))
    software = _name_in(metadata.get("software[1]", ""))
    layout = replace(
        _LAYOUT,
        engine=engine_name(software) or software or _LAYOUT.engine,
        columns=columns,
        scores=(main_score(usable, engine_name(software)), *main, *expect),
        features=tuple(name for name in usable if name not in expect),
        usually_filtered=engine_name(software) != "Crux",
        adjust=partial(_adjust, metadata, software),
    )
    if software == "postsearch":
        own_columns = columns | _OWN_COLUMNS
        layout = replace(layout, columns=own_columns, scores=(_OWN_SCORE,), adjust_columns=("database", _OWN_SPECTRUM))
    return layout, header._replace(cells=names)


def _adjust(metadata: dict[str, str], software: str, table: Table) -> None:
    table.rewrite("seconds", r"\|.*")
    table.rewrite("start", r"[,;].*")
    table.put("engine", _each_distinct(table.text("engine"), _name_in))
    databases = table.block.text(table.find("database")).unique()
    table.info.database = PureWindowsPath(databases[0]).name if len(databases) == 1 else ""
    _read_references(metadata, table)
    _choose_sites(table)
    if software == "postsearch":
        table.put("spectrum", table.block.text(table.find(_OWN_SPECTRUM)).str.replace(r"^'([=+@-])", r"\1", regex=True))
    elif "maxquant" in software.lower():
        table.put("seconds", 60 * table.numbers("seconds"))
    elif engine_name(software) == "Crux":  # Tide writes the scan as an index
        table.put("scan", table.text("spectrum").str.extract(r"=(\d{1,12})$")[0].astype("float64"))
    calculated, observed, charge = table.numbers("calc_mz"), table.numbers("mz"), table.numbers("charge")
    is_telling = (charge > 1) & (calculated > 0) & (observed > 0)
    if 2 * np.count_nonzero(is_telling & (calculated > 1.5 * observed)) > is_telling.sum():  # and the mass as m/z
        table.put("calc_mass", calculated)


def _read_references(metadata: dict[str, str], table: Table) -> None:
    """`ms_run[1]:scan=5` is a run and a native id. A match to several spectra is taken to be of the first."""
    references = table.text("spectrum").str.replace(r"\|ms_run.*", "", regex=True)
    is_sound = references.str.match(r"ms_run\[\d+\]:") | (references == "")
    table.block.require(is_sound, table.name("spectrum"), "names no ms_run")

    def location(run: str) -> str:
        stated = unquote(metadata.get(f"{run}-location", "")).rstrip("/")
        return stated if stated not in ("", "null") else run and f"{table.info.run}-{run}"

    if "run" not in table:
        table.put("run", _each_distinct(references.str.replace(":.*", "", regex=True), location))
    table.put("spectrum", references.str.replace("^[^:]*:", "", regex=True))
    table.put("precursor", references)


def _choose_sites(table: Table) -> None:
    """Of rival sites, `3[..., 0.8]|4[..., 0.2]`, the likeliest stands in. Other parameters are neutral losses."""

    def likeliest(rivals: re.Match[str]) -> str:
        sites = re.findall(r"(\d+)(?:\[[^\]]*,([^\]]*)\])?", rivals[0])
        return str(max(sites, key=lambda site: np.nan_to_num(parse_number(site[1])))[0])

    lists = table.text("modifications")
    if rivalled := int(lists.str.contains("|", regex=False).sum()):
        table.info.warnings.append(
            f"In {rivalled:,} rows a modification has several possible sites. The likeliest, or the first, is shown."
        )
    plain = rf"(?:(?:\d+|null)-)?(?<![\d]){_PARAMETER}|{_PARAMETER}"
    table.put("modifications", _each_distinct(lists, lambda text: re.sub(plain, "", _RIVAL_SITES.sub(likeliest, text))))


def _each_distinct(cells: pd.Series, change: Callable[[str], str]) -> pd.Series:
    codes, texts = pd.factorize(cells)
    return pd.Series(pd.array([change(text) for text in texts], dtype="str").take(codes), cells.index)
