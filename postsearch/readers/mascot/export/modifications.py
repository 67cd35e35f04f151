"""The modifications of an export's matches. Fixed ones are only in its header, and variable ones are numbered there."""

import re
from string import ascii_uppercase

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM
from postsearch.chemistry.unimod import entry_named
from postsearch.core.errors import input_error, quote
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.readers.inference import fixed_from_settings, free_sites, infer_shifts
from postsearch.readers.mascot.export.content import EXPORT_AGAIN, Export
from postsearch.readers.mascot.masses import SLOT_CODES, TERMINI, MassTable, TitledShift, plain_masses, read_mass_table
from postsearch.readers.mascot.peptidoforms import ERROR_TOLERANT_CODE, describe_peptides, surplus_masses
from postsearch.readers.numbers import parse_number
from postsearch.readers.sheets.cells import Block
from postsearch.readers.shifts import named_shift

_WITH_DELTAS = 'Export it again from Mascot with "Modification deltas" and "Variable Modifications" ticked'
_SAMPLE = 5000  # peptides that fixed modifications are inferred from
_PRECISION = 0.02
_COUNT = re.compile(r"^[0-9]+ ")  # as in `2 Oxidation (M)`
_STATED_MASS = re.compile(r"\s*\[[+-]?[0-9.]+\]\s*")  # follows an error-tolerant modification


def slot_strings(matches: Block, key: str) -> pd.Series:
    """`0.00100.0` as the DAT has it, `0001000`. Zeros stand for an empty cell."""
    slots, length = matches.text(key).str.upper().str.replace(".", ""), matches.text("pep_seq").str.len() + 2
    fits = (slots == "") | (slots.str.fullmatch("[0-9A-X]+") & (slots.str.len() == length))
    matches.require(fits, key, "does not fit the peptide")
    zeros = length.map({count: "0" * count for count in length.unique().tolist()}).astype("str")
    return slots.where(slots != "", zeros)


def describe_modifications(
    export: Export, matches: Block, hits: pd.DataFrame, settings: Settings
) -> tuple[pd.Series, MassTable]:
    """The `modifications` column, for hits with sequence, slots, summed_mods, calc_mass, titles and line."""
    unplaced = (hits["titles"] != "") & ~(hits["slots"] + hits["summed_mods"]).str.contains("[^0]")
    if "pep_var_mod_pos" not in matches and unplaced.any():
        cause = "it names modifications but not their positions (the column pep_var_mod_pos)"
        raise input_error(export.path, cause, 'Export the search from Mascot in the format "Mascot DAT File"')
    table = _mass_table(export, hits)
    if not export.fixed and "mods" not in export.parameters:
        export.fixed = _inferred_fixed(export, hits, table, settings)
        table = _mass_table(export, hits)
    notes = _error_tolerant_notes(hits, table)
    return describe_peptides(export.path, hits.assign(subst="", et_mods=notes), table)["modifications"], table


def _mass_table(export: Export, hits: pd.DataFrame) -> MassTable:
    """The export's header, reworded as the `masses` part of a DAT."""
    average = export.parameters.get("mass", "").lower().startswith("av")
    site_mass, entries = plain_masses(average), {}
    fixed = export.fixed or dict.fromkeys(_titles(export.parameters.get("mods", ""), ","), "")
    for number, (title, mass) in enumerate(fixed.items(), 1):
        shift = _shift(export, title, mass, average)
        entries[f"fixedmod{number}"] = f"{shift.mass},{title}"
        entries[f"fixedmodresidues{number}"] = shift.terminus or shift.residues
        # One that wants a certain residue or the protein's end is added only where a hit's mass asks for it.
        if not (shift.terminus and (shift.residues or "(Protein" in title)):
            site_mass |= {site: site_mass[site] + shift.mass for site in shift.sites}
    entries |= {site.lower().replace("-", "_"): str(site_mass[site]) for site in (*ascii_uppercase, *TERMINI)}
    for code, (title, mass) in (export.variable or _variable_from_matches(export, hits)).items():
        number = int(code) if code.isdecimal() else SLOT_CODES.find(code) + 1
        entries[f"delta{number}"] = f"{_shift(export, title, mass, average).mass},{title}"
    return read_mass_table(export.path, entries, export.parameters)


def _inferred_fixed(export: Export, hits: pd.DataFrame, table: MassTable, settings: Settings) -> dict[str, str]:
    """For an export that has lost its header: the user's fixed modifications, else those that its masses show."""
    usable = hits[hits["calc_mass"].notna() & ~hits["error_tolerant"]].drop_duplicates(["sequence", "slots"])
    usable = usable.iloc[:: 1 + len(usable) // _SAMPLE]
    sites = [
        free_sites(sequence, (C_TERM if at > len(sequence) else at for at, code in enumerate(slots) if code != "0"))
        for sequence, slots in zip(usable["sequence"].tolist(), usable["slots"].tolist(), strict=True)
    ]
    given = fixed_from_settings(export.path, settings.reading.fixed_modifications)
    precision = np.full(len(usable), _PRECISION)
    fixed = infer_shifts(_unexplained(usable, table), precision, sites, [[]] * len(usable), given).fixed
    titled = {
        f"{named_shift(mass, (site,)).name or f'{mass:+.4f}'} ({site})": str(mass) for site, mass in fixed.items()
    }
    if titled and given is None:
        export.warnings.append(
            f"{export.path.name} does not state its fixed modifications. Its masses show {listed(titled)}. "
            "If that is wrong, give them with --fixed-modification."
        )
    return titled


def _unexplained(hits: pd.DataFrame, table: MassTable) -> np.ndarray:
    """What the residues and the searched modifications leave of each hit's mass."""
    if hits.empty:
        return np.zeros(0)
    variable = [sum(table.variable[code].mass for code in slots if code in table.variable) for slots in hits["slots"]]
    return surplus_masses(hits["sequence"], hits, table) - np.array(variable)


def _titles(text: str, separator: str) -> list[str]:
    return [_COUNT.sub("", title.strip()) for title in text.split(separator) if title.strip()]


def _shift(export: Export, title: str, mass: str, average: bool) -> TitledShift:
    entry = entry_named(title.rpartition(" (")[0] or title)
    if mass and np.isnan(parse_number(mass)):
        raise input_error(export.path, f"the mass {quote(mass)} of {quote(title)} is not a number", EXPORT_AGAIN)
    if mass:
        return TitledShift(parse_number(mass), title)
    if entry is None:
        raise input_error(export.path, f"it gives no mass for the modification {quote(title)}", _WITH_DELTAS)
    return TitledShift(entry.average_mass if average else entry.mass, title)


def _variable_from_matches(export: Export, hits: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Without the table of modifications: the title that goes with each digit, by elimination over the matches."""
    cases = {
        (frozenset(slots) - {"0"}, frozenset(_titles(titles, ";")))
        for slots, titles in zip(hits["slots"].tolist(), hits["titles"].tolist(), strict=True)
        if titles and ERROR_TOLERANT_CODE not in slots
    }
    known: dict[str, str] = {}
    for _ in range(len(SLOT_CODES)):
        for codes, titles in sorted(
            (sorted(codes - known.keys()), sorted(titles - set(known.values()))) for codes, titles in cases
        ):
            if len(codes) == len(titles) == 1:
                known.setdefault(codes[0], titles[0])
    searched = dict(zip(SLOT_CODES, _titles(export.parameters.get("it_mods", ""), ","), strict=False))
    return {code: (title, "") for code, title in (searched | known).items()}


def _error_tolerant_notes(hits: pd.DataFrame, table: MassTable) -> pd.Series:
    """The DAT's `et_mods` lines. The export leaves out their masses, but a hit has only one such modification."""
    notes = pd.Series("", hits.index, dtype="str")
    found = hits[hits["slots"].str.contains(ERROR_TOLERANT_CODE, regex=False)]
    searched = {shift.title for shift in table.variable.values()}
    texts = []
    for titles, mass in zip(found["titles"], _unexplained(found, table), strict=True):
        title = next((each for each in _titles(_STATED_MASS.sub("", titles), ";") if each not in searched), "")
        texts.append(f"{mass:.4f},0,{title}")
    notes.loc[found.index] = pd.array(texts, dtype="str")
    return notes
