"""The residues and modifications of each DAT hit. Where the format leaves a choice, the hit's own mass decides."""

import re
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, N_TERM, Modification, encode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named
from postsearch.core.errors import input_error, quote
from postsearch.core.tables import text_buffers
from postsearch.readers.mascot.container import COPY_AGAIN
from postsearch.readers.mascot.masses import TERMINI, MassTable, TitledShift, parse_shift

ERROR_TOLERANT_CODE = "X"
_AMBIGUOUS = "BXZ"
_FITS = 0.02
_MOST_CHOICES = 8
_HEAVY_NITROGEN = 0.9970349
_NITROGENS = {"K": 2, "N": 2, "Q": 2, "W": 2, "H": 3, "O": 3, "R": 4}
_SUBSTITUTIONS = re.compile(r"\d{1,4},[A-Z],[A-Z](,\d{1,4},[A-Z],[A-Z])*")


class _Placed(NamedTuple):
    position: int
    site: str
    shift: TitledShift


class _Choice(NamedTuple):
    """Fixed modifications that the hit may have lost or gained."""

    change: float
    lost: list[_Placed]
    gained: list[_Placed]


def describe_peptides(path: Path, hits: pd.DataFrame, table: MassTable) -> dict[str, pd.Series]:
    """The `sequence` and `modifications` columns. Hits that differ only in unmodified residues share the work."""
    sequences = _substituted(path, hits)
    modifiable = "".join(site for site in table.fixed if site not in TERMINI)
    modifiable += "".join(shift.residues for shift in table.conditional)
    modifiable += "A-Z" if table.metabolic_label else ""
    cases = pd.DataFrame(
        {
            "outline": sequences.str.replace(f"[^.{modifiable}]", ".", regex=True),
            "slots": hits["slots"],
            "summed_mods": hits["summed_mods"],
            "et_mods": hits["et_mods"],
            "surplus": surplus_masses(sequences, hits, table),
        }
    )
    case = cases.groupby(list(cases), sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(case, return_index=True)[1]
    builder = _Builder(table)
    texts = []
    for line, *values in zip(
        hits["line"].iloc[first], *(cases[name].iloc[first].tolist() for name in cases), strict=True
    ):
        try:
            texts.append(builder.modifications(*values))
        except ValueError as error:
            raise input_error(path, str(error), f"The file is damaged. {COPY_AGAIN}", f"line {line}") from None
    return {"sequence": sequences, "modifications": pd.Series(texts, dtype="str").iloc[case].reset_index(drop=True)}


def _substituted(path: Path, hits: pd.DataFrame) -> pd.Series:
    """Put in the residue that Mascot chose for a B, X or Z: `5,X,P`."""
    changed = hits.loc[hits["subst"] != "", ["sequence", "subst", "line"]]
    replacements = []
    for sequence, note, line in changed.itertuples(index=False):
        letters, fields = list(sequence), note.upper().split(",")
        positions = [int(text) for text in fields[::3]] if _SUBSTITUTIONS.fullmatch(note.upper()) else [0]
        if not all(1 <= position <= len(letters) for position in positions):
            cause = f"the substitution {quote(note)} does not fit the peptide"
            raise input_error(path, cause, f"The file is damaged. {COPY_AGAIN}", f"line {line}")
        for position, letter in zip(positions, fields[2::3], strict=True):
            letters[position - 1] = letter
        replacements.append("".join(letters))
    sequences = hits["sequence"].copy()
    sequences.loc[changed.index] = pd.array(replacements, dtype="str")
    return sequences


def surplus_masses(sequences: pd.Series, hits: pd.DataFrame, table: MassTable) -> np.ndarray:
    """The hit's mass less its residues and termini, which hold the fixed modifications."""
    by_code = np.array([table.site_mass.get(chr(code), 0.0) for code in range(128)])
    letters, offsets = text_buffers(sequences)
    backbone = np.add.reduceat(by_code[letters], offsets[:-1]) + sum(table.site_mass[end] for end in TERMINI)
    return np.round(hits["calc_mass"].to_numpy() - backbone, 3)


class _Builder:
    def __init__(self, table: MassTable) -> None:
        self.table = table
        self._modification = cache(self._named)

    def modifications(self, outline: str, slots: str, summed: str, error_tolerant: str, surplus: float) -> str:
        """`outline` is the sequence with a dot for each residue that no fixed modification can sit on."""
        fixed = self._fixed(outline)
        variable = self._variable(outline, slots, error_tolerant)
        if len(summed) == len(slots):
            variable += self._variable(outline, summed.upper(), error_tolerant)
        unexplained = surplus - sum(placed.shift.mass for placed in variable)
        if abs(unexplained) > _FITS:
            fixed = self._fit(outline, fixed, variable, unexplained)
        merged = _merge_relative(fixed, variable) if fixed and variable else fixed + variable
        return encode(map(self._modification, merged))

    def _named(self, placed: _Placed) -> Modification:
        return Modification(placed.position, *self.table.named(placed.shift, (placed.site,)))

    def _fixed(self, outline: str) -> list[_Placed]:
        sites = [(match.end(), match[0]) for match in re.finditer("[A-Z]", outline)]
        sites += [(N_TERM, N_TERM_SITE), (C_TERM, C_TERM_SITE)]
        return [_Placed(position, site, shift) for position, site in sites for shift in self.table.fixed.get(site, ())]

    def _variable(self, outline: str, slots: str, error_tolerant: str) -> list[_Placed]:
        placed = []
        for match in re.finditer("[^0]", slots):
            code, slot = match[0], match.start()
            if code == ERROR_TOLERANT_CODE and error_tolerant:
                shift = parse_shift(error_tolerant, skipped_fields=1)
            elif code in self.table.variable:
                shift = self.table.variable[code]
            else:
                raise ValueError(f"a hit has the modification {quote(code)}, which the file does not define")
            position = C_TERM if slot > len(outline) else slot
            site = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE}.get(position) or outline[slot - 1]
            placed.append(_Placed(position, site, shift))
        return placed

    def _fit(self, outline: str, fixed: list[_Placed], variable: list[_Placed], unexplained: float) -> list[_Placed]:
        """The fixed modifications that give the hit's mass; all of them, if no choice does."""
        choices = self._choices(outline, fixed, variable)[:_MOST_CHOICES]
        for count in range(len(choices), 0, -1):
            for chosen in combinations(choices, count):
                if abs(sum(choice.change for choice in chosen) - unexplained) <= _FITS:
                    lost = [placed for choice in chosen for placed in choice.lost]
                    gained = [placed for choice in chosen for placed in choice.gained]
                    return [placed for placed in fixed if placed not in lost] + gained
        return _weigh_ambiguous(fixed, unexplained)

    def _choices(self, outline: str, fixed: list[_Placed], variable: list[_Placed]) -> list[_Choice]:
        covered: dict[tuple[TitledShift, TitledShift], list[_Placed]] = {}
        for over in variable:
            for under in fixed:
                if under.position == over.position and under.site not in _AMBIGUOUS:
                    covered.setdefault((under.shift, over.shift), []).append(under)
        choices = [_Choice(-under.mass * len(lost), lost, []) for (under, _), lost in covered.items()]
        for shift in self.table.conditional:
            position, letter = (N_TERM, outline[0]) if shift.terminus == N_TERM_SITE else (C_TERM, outline[-1])
            if letter in (shift.residues or letter):
                choices.append(_Choice(shift.mass, [], [_Placed(position, shift.terminus, shift)]))
        if self.table.metabolic_label:
            labels = [_nitrogen_label(position, letter) for position, letter in enumerate(outline, 1)]
            choices.append(_Choice(sum(label.shift.mass for label in labels), [], labels))
        return choices


def _nitrogen_label(position: int, letter: str) -> _Placed:
    atoms = _NITROGENS.get(letter, 1)
    return _Placed(position, letter, TitledShift(atoms * _HEAVY_NITROGEN, f"Label:15N({atoms})"))


def _weigh_ambiguous(fixed: list[_Placed], unexplained: float) -> list[_Placed]:
    """Early versions do not say what they put for a B, X or Z. A single one weighs what the hit's mass leaves."""
    ambiguous = [placed for placed in fixed if placed.site in _AMBIGUOUS]
    if len(ambiguous) != 1:
        return fixed
    weighed = ambiguous[0]._replace(shift=TitledShift(ambiguous[0].shift.mass + unexplained, ""))
    return [weighed if placed in ambiguous else placed for placed in fixed]


def _merge_relative(fixed: list[_Placed], variable: list[_Placed]) -> list[_Placed]:
    """Mascot 2.1 states a replacing modification by its difference from the fixed one: the two are one."""
    merged = list(fixed)
    for over in variable:
        for under in (placed for placed in merged if placed.position == over.position):
            entry = entry_named(over.shift.title.rpartition(" (")[0])
            total = over.shift.mass + under.shift.mass
            if entry and min(abs(entry.mass - total), abs(entry.average_mass - total)) <= _FITS / 2:
                merged.remove(under)
                over = over._replace(shift=TitledShift(total, over.shift.title))
                break
        merged.append(over)
    return merged
