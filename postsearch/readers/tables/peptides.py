"""A table's peptidoforms: the modifications that it states, and those that only its masses show."""

from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import C_TERM, N_TERM, sites_at
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.core.phrases import listed
from postsearch.core.settings.reading import ReadingSettings
from postsearch.readers.finishing import fill_peptidoforms
from postsearch.readers.inference import Shifts, fixed_from_settings, free_sites, infer_shifts
from postsearch.readers.inline_notation import is_common, tag_shift
from postsearch.readers.mass_check import correct_mass_type
from postsearch.readers.numbers import parse_number
from postsearch.readers.offsets import SITE_COLUMN
from postsearch.readers.placement import Declared, Placer
from postsearch.readers.shifts import Shift, named_shift
from postsearch.readers.tables.groups import first_rows, group_numbers
from postsearch.readers.tables.layout import Role, Table
from postsearch.readers.tables.notation import NAME_BREAK, drop_lost_methionines, read_tags

_SAMPLE = 5000  # hits that fixed modifications are inferred from
_SAMPLE_OF_A_NAME = 200
_PRECISION = 0.02
_NAMING = 0.005
_LISTED = 10


def read_peptides(
    table: Table, calc_mass: np.ndarray, observed_mass: np.ndarray, settings: ReadingSettings
) -> tuple[pd.DataFrame, np.ndarray]:
    """The hits' sequences, flanks, modifications and masses; and which of them lost an initial methionine."""
    described: tuple[Role, ...] = ("peptide", "modifications", "label_state", "peptidoform")
    kind = group_numbers([*(table.text(role) for role in described if role in table), calc_mass.round(2)])
    firsts = first_rows(kind)
    distinct, lost_methionine = _resolve(
        table.subset(firsts, described), calc_mass[firsts], observed_mass[firsts], settings
    )
    hits = distinct.take(kind).reset_index(drop=True).assign(calc_mass=calc_mass)
    flank_columns: dict[Role, str] = {"previous": "previous_residue", "next": "next_residue"}
    for role, column in flank_columns.items():
        if role in table:
            flanks = table.text(role).str.upper().reset_index(drop=True)
            is_stated = flanks.str.fullmatch("[A-Z-]") & ~(lost_methionine[kind] & (role == "previous"))
            hits[column] = flanks.where(is_stated, hits[column])
    if "offset_sites" in table:
        marked = table.text("offset_sites").reset_index(drop=True)
        before = marked.str.replace("[a-z].*", "", regex=True).str.len()
        is_sure = marked.str.fullmatch("[A-Z]*[a-z][A-Z]*") & (marked.str.upper() == hits["sequence"])
        hits[SITE_COLUMN] = np.where(is_sure, before + 1, 0)
    return hits, lost_methionine[kind]


def _resolve(
    table: Table, calc_mass: np.ndarray, observed_mass: np.ndarray, settings: ReadingSettings
) -> tuple[pd.DataFrame, np.ndarray]:
    hits, tags = read_tags(table)
    for row in np.flatnonzero(hits["sequence"].str.len() > limits.MAX_PEPTIDE_LENGTH)[:1]:
        raise table.refusal(row, f"the peptide is longer than the limit of {limits.MAX_PEPTIDE_LENGTH:,} residues")
    tags, lost_methionine = drop_lost_methionines(hits, tags)
    if table.layout.ends_on_residues:
        tags = _with_termini(tags, hits["sequence"])
    hits["calc_mass"] = np.where(np.isnan(calc_mass), observed_mass, calc_mass)
    placement = Placer(hits, table.info)
    unknown = _add_known(placement, tags)
    if correct_mass_type(table.info, hits["sequence"], np.where(np.isnan(calc_mass), np.nan, placement.unexplained)):
        placement = Placer(hits, table.info)
        _add_known(placement, tags)
    given = fixed_from_settings(table.block.path, settings.fixed_modifications)
    states = pd.factorize(table.text("label_state"))[0]
    for state in np.unique(states):
        among = states == state
        # An observed mass may be an isotope's or lie far off, so it is not trusted to show a fixed modification.
        fixed = {} if given is None and (np.isnan(calc_mass[among]).all() or table.info.average_masses) else given
        _add_inferred(table, placement, hits["sequence"], tags.assign(is_unknown=unknown), among, fixed)
    placement.unexplained[np.isnan(calc_mass)] = np.nan
    placement.finish()
    hits["peptidoform"] = _ambiguous_forms(table.text("peptidoform").reset_index(drop=True), hits["sequence"])
    fill_peptidoforms(hits)
    return hits, lost_methionine


def neutral_mass(mass: np.ndarray, mh: np.ndarray, mz: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """From the first of the three that a row has. Some programs write 0 for none."""
    from_mz = np.where((mz > 0) & (charge > 0), (mz - PROTON) * charge, np.nan)
    return np.where(mass > 0, mass, np.where(mh > 0, mh - PROTON, from_mz))


@lru_cache(maxsize=65536)
def _shift(text: str, site: str, sites: tuple[str, ...]) -> Shift | None:
    mass, has_mass, name = text.partition(NAME_BREAK)
    return named_shift(parse_number(mass), sites, name) if has_mass else tag_shift(text, site, sites)


def _add_known(placement: Placer, tags: pd.DataFrame) -> np.ndarray:
    """Place the tags that tell their mass, and say which do not."""
    codes, distinct = pd.factorize(tags["text"])
    texts, is_unknown = distinct.tolist(), np.zeros(len(distinct), bool)

    def explain(site: str, sites: tuple[str, ...], code: int) -> list[Shift]:
        shift = _shift(texts[code], site, sites)
        is_unknown[code] = shift is None
        return [shift] if shift else []

    placement.add_stated(tags["hit"].to_numpy(), tags["position"].to_numpy(), codes, explain)
    return is_unknown[codes]


def _with_termini(tags: pd.DataFrame, sequences: pd.Series) -> pd.DataFrame:
    """Move a tag from an end residue to the terminus, where Unimod has it as common only there."""
    position, own = tags["position"].to_numpy(copy=True), sequences.take(tags["hit"])
    ends = ((N_TERM, N_TERM_SITE, 1, own.str[:1]), (C_TERM, C_TERM_SITE, own.str.len().to_numpy(), own.str[-1:]))
    for end, site, residue, letters in ends:
        rows = np.flatnonzero(position == residue)
        kinds = tags.assign(letter=letters.array).iloc[rows].groupby(["letter", "text"]).indices
        for (letter, text), members in kinds.items():
            shift = _shift(text, letter, (letter, site))
            if shift and is_common(shift, (site,)) and not is_common(shift, (letter,)):
                position[rows[members]] = end
    return tags.assign(position=position)


def _add_inferred(
    table: Table,
    placement: Placer,
    sequences: pd.Series,
    tags: pd.DataFrame,
    among: np.ndarray,
    fixed: dict[str, float] | None,
) -> None:
    """Add fixed modifications, which are sought if `fixed` is None, and the tags whose names tell no mass."""
    unknown = tags[tags["is_unknown"] & among[tags["hit"]]]
    if unknown.empty and not (fixed or (fixed is None and (placement.is_wrong() & among).any())):
        return
    # One abbreviation may stand for two things: MaxQuant's (gl) is GlyGly on K and pyro-Glu on Q.
    sites = [sites_at(*pair) for pair in zip(sequences.take(unknown["hit"]), unknown["position"], strict=True)]
    names = [f"{text} on {own[0]}" if own else text for text, own in zip(unknown["text"], sites, strict=True)]
    unknown = unknown.assign(name=pd.array(names, dtype="str"))
    shifts = _infer(placement, sequences, tags, unknown, among, fixed)

    for name, rows in unknown.groupby("name").indices.items():
        hit, position = unknown["hit"].to_numpy()[rows], unknown["position"].to_numpy()[rows]
        if name not in shifts.by_name:
            raise table.refusal(hit[0], f"the modification {quote(name)} is not in Unimod, and no mass tells its own")
        placement.add(hit, position, named_shift(shifts.by_name[str(name)], sites[rows[0]], precision=_NAMING))
    if shifts.by_name:
        shown = listed((f"{name} {mass:+.4f}" for name, mass in sorted(shifts.by_name.items())), _LISTED)
        table.info.warnings.append(f"These modifications have no Unimod name, so their masses are inferred: {shown}.")

    found = [
        Declared(site, named_shift(mass, (site,)), True, site if site in (N_TERM_SITE, C_TERM_SITE) else "")
        for site, mass in shifts.fixed.items()
    ]
    placement.add_fixed(found, among)
    placement.add_proven(found)
    table.info.modifications += [each.described() for each in found if each.described() not in table.info.modifications]
    if found and fixed is None:
        shown = listed(f"{each.shift.name or format(each.shift.mass, '+.4f')} on {each.site}" for each in found)
        table.info.warnings.append(
            f"The table's peptides leave out fixed modifications. Their masses show {shown}. "
            "If that is wrong, give them with --fixed-modification."
        )


def _infer(
    placement: Placer,
    sequences: pd.Series,
    tags: pd.DataFrame,
    unknown: pd.DataFrame,
    among: np.ndarray,
    fixed: dict[str, float] | None,
) -> Shifts:
    """From a sample of the distinct peptides, with some for every unknown name."""
    is_usable = among & np.isfinite(placement.unexplained)
    usable = np.flatnonzero(is_usable)
    named = unknown[is_usable[unknown["hit"]]].groupby("name").head(_SAMPLE_OF_A_NAME)["hit"]
    rows = np.union1d(usable[:: 1 + len(usable) // _SAMPLE], named).astype(np.int64)
    kinds = pd.DataFrame({"sequence": sequences.array[rows], "rest": placement.unexplained[rows].round(1)})
    rows = rows[~kinds.duplicated().to_numpy() | np.isin(rows, named)]

    taken, names = defaultdict(list), defaultdict(list)
    for hit, position in tags.loc[tags["hit"].isin(rows), ["hit", "position"]].itertuples(index=False):
        taken[hit].append(position)
    for hit, name in unknown.loc[unknown["hit"].isin(rows), ["hit", "name"]].itertuples(index=False):
        names[hit].append(name)
    sites = [free_sites(sequence, taken[row]) for row, sequence in zip(rows, sequences.take(rows), strict=True)]
    precision = np.full(len(rows), _PRECISION)
    return infer_shifts(placement.unexplained[rows], precision, sites, [names[row] for row in rows], fixed)


def _ambiguous_forms(forms: pd.Series, sequences: pd.Series) -> pd.Series:
    """The file's own ProForma, where it says more about the same residues than a list of sites can."""
    if (forms == "").all():
        return forms
    residues = forms.str.replace(r"\[[^\]]*\]|\{[^}]*\}|[?-]", "", regex=True)
    return forms.where(forms.str.contains(r"#g\d|\]\?|^\{") & (residues == sequences), "")
