"""What the columns of a Search Compare peptide report mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.search import Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.inference import fixed_from_settings
from postsearch.readers.prospector.forms import Form, PeptideCells, read_form
from postsearch.readers.prospector.grammar import NotationError
from postsearch.readers.prospector.matches import CHARGE_STEP, DECOY_TAG, ENGINE, ROW_SCHEMA, Report, build_searches
from postsearch.readers.prospector.sheet import ERROR_UNITS, split_searches
from postsearch.readers.sheets.cells import Block, plain_numbers
from postsearch.readers.sheets.grid import Sheet
from postsearch.readers.source import run_name

# Disc Score and # in DB are left out: they depend on the protein, and so would tell a model the label.
_FEATURES = {"score diff": "search_score_diff", "# unmat": "search_unmatched_peaks", "# pks": "search_peaks_used"}
_LIGHTEST = 20  # an m/z below this is a misread thousand
_LARGEST_COUNT = 10**9


def read_report(sheet: Sheet, kind: str, settings: Settings) -> list[Search]:
    """The searches in one grid of cells; none where it has no header."""
    fixed = fixed_from_settings(sheet.path, settings.reading.fixed_modifications)
    blocks = split_searches(sheet)
    reports = []
    for name, block in blocks.items():
        run = "-".join(filter(None, (run_name(sheet.path), name)))
        info = SearchInfo(run=run, format=kind, engine=ENGINE, score_name="score")
        info.warnings = _keep_matches(block, is_alone=len(blocks) == 1)
        reports.append(_report(block, info, fixed))
    return [replace(search, cut_by_authors=True) for report in reports for search in build_searches(report)]


def _keep_matches(block: Block, is_alone: bool) -> list[str]:
    """Leave out the rows that hold no match of this search, and say so unless they hold another search's."""
    peptide = block.text("db peptide" if "db peptide" in block else "peptide")
    has_score = (block.text("score") != "") | (block.text("expect") != "")
    is_match = (has_score | (block.text("m/z") != "")) & (peptide != "")
    if is_alone:
        is_match |= peptide.str.fullmatch("[A-Z]+")
    is_unmatched = _is_unmatched(block)
    for number in block.cells.index[is_match & ~is_unmatched & ~has_score]:
        raise block.fault(number, "the match has no score, so the row is damaged or cut short")
    others = block.cells.index[~(is_match | is_unmatched)]
    block.cells = block.cells.drop(others)
    others = others if is_alone else others[has_score[others]]
    if len(others):
        return [f"{len(others):,} rows hold no match and are passed over (the first: {block.unit} {others[0]})."]
    return []


def _is_unmatched(block: Block) -> pd.Series:
    return (block.text("db peptide") + block.text("peptide")).str.lower().str.startswith("pks:")


def _report(block: Block, info: SearchInfo, fixed: dict[str, float] | None) -> Report:
    forms, form_numbers, slip = _read_forms(block)
    unit = next((unit for unit in ERROR_UNITS if unit in block), "")
    expect = block.numbers("expect")
    columns = {
        **_spectrum_columns(block),
        **_protein_columns(block),
        **{column: block.numbers(key) for key, column in _FEATURES.items() if key in block},
        **({"search_slip_score": slip} if np.isfinite(slip).any() else {}),
        "form": form_numbers,
        "error": block.numbers(unit),
        "calculated_mz": block.numbers("m/z calc", 0, limits.MAX_MZ),
        "engine_rank": block.numbers("rank", 1, _LARGEST_COUNT, whole=True),
        "engine_score": block.numbers("score"),
        "engine_expect": expect.where(expect >= 0),  # -1 where it was not computed
        "engine_pvalue": block.numbers("p value").where(lambda values: values >= 0),
    }
    if len(block.cells) and "rt" not in block and "msms info" not in block:
        info.warnings.append("The report has no column RT or MSMS Info, so its matches cannot be joined to spectra.")
    names_fixed = "peptide" in block or "constant mods" in block
    return Report(info, make_table(ROW_SCHEMA, columns), forms, unit, {} if names_fixed else fixed)


def _spectrum_columns(block: Block) -> dict[str, pd.Series]:
    charge = block.numbers("z", 0, limits.MAX_CHARGE, whole=True)
    from_mass = (block.numbers("m+h", _LIGHTEST, limits.MAX_MZ) - PROTON) / charge.where(charge > 0) + PROTON
    return {
        "fraction": block.text("fraction"),
        "minutes": block.numbers("rt", 0, _LARGEST_COUNT),
        "ordinal": (block.numbers("spectrum", 0, _LARGEST_COUNT, whole=True) % CHARGE_STEP).fillna(-1),
        "scan": _scans(block.text("msms info")),
        "precursor_mz": block.numbers("m/z", _LIGHTEST, limits.MAX_MZ).fillna(from_mass),
        "charge": charge.fillna(0),
    }


def _scans(texts: pd.Series) -> pd.Series:
    """`2852`, or the first of merged scans, `2:2852,2857`. A spreadsheet may have made it `2,852` or `2852.0`."""
    texts = plain_numbers(texts, whole=True)
    return texts.str.extract(r"^(?:[0-9]+:)?([0-9]{1,15})(?:[.;-]|$)")[0].astype("float64").fillna(-1)


def _protein_columns(block: Block) -> dict[str, pd.Series]:
    """Every decoy's accession is the word `decoy`. Each gets its own, so that decoy proteins can be counted."""
    accession, name = block.text("acc #").str.replace(";", ","), block.text("protein name")
    is_anonymous = accession.str.lower() == "decoy"
    is_decoy = is_anonymous | accession.str.match("-[^-]") | (block.text("species").str.upper() == "DECOY")
    protein = (block.text("species") + ":" + name).str.strip(":").str.replace(";", ",")
    targets = accession[~is_decoy & (name != "")].sort_values()
    twin = targets.groupby(protein[targets.index]).first()
    peptide = block.text("db peptide" if "db peptide" in block else "peptide")
    own = protein.map(twin).astype("str").fillna(protein.where(name != "", peptide))
    return {
        "accession": accession.mask(is_anonymous, DECOY_TAG + own),
        "description": name,
        "start": pd.to_numeric(plain_numbers(block.text("start"), whole=True), errors="coerce"),
        "is_decoy": is_decoy,
        "previous_residue": block.text("prev aa").str.strip("()").str.upper().str.slice(-1),
        "next_residue": block.text("next aa").str.strip("()").str.upper().str.slice(0, 1),
    }


def _read_forms(block: Block) -> tuple[list[Form], np.ndarray, np.ndarray]:
    """The distinct peptides, and for each row the number of its own and its SLIP score."""
    cells = {
        field: block.text(key) for field, key in (("sequence", "db peptide"), ("inline", "peptide")) if key in block
    }
    if "mods" in block:
        cells["listed"] = block.text("mods")
    elif "variable mods" in block:
        cells["listed"] = block.text("variable mods")
    elif "protein mods" in block:
        cells["in_protein"] = block.text("protein mods")
        if "start" in block:
            cells["start"] = block.numbers("start", 1, _LARGEST_COUNT, whole=True).fillna(0).astype("int64")
    if "constant mods" in block and "mods" not in block:
        cells["constant"] = block.text("constant mods")
    matched = pd.DataFrame(cells)[~_is_unmatched(block)]
    kinds = matched.groupby(list(matched), sort=True).ngroup()
    first = matched.loc[kinds.drop_duplicates().sort_values().index]

    forms: dict[Form, int] = {}
    numbers, slips = [], []
    for number, row in zip(first.index, first.to_dict("records"), strict=True):
        try:
            form, slip = read_form(PeptideCells(**{str(field): value for field, value in row.items()}))
        except NotationError as error:
            raise block.fault(number, str(error)) from None
        numbers.append(forms.setdefault(form, len(forms)))
        slips.append(slip)
    kind_of_row = kinds.reindex(block.cells.index, fill_value=-1).to_numpy(np.int64)
    return list(forms), np.array([*numbers, -1])[kind_of_row], np.array([*slips, np.nan])[kind_of_row]
