"""A peptide as Prospector reports it: modifications by name, some of them with several possible sites."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from postsearch.chemistry.modifications import N_TERM
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.readers.prospector.grammar import Clause, Mod, NotationError, Placement, parse_inline, parse_list
from postsearch.readers.prospector.names import MET_LOSS, normalise, site_of, site_rarity

Alternatives = tuple[Placement, ...]  # one of them is true; the first stands in wherever one is needed


class Form(NamedTuple):
    sequence: str  # with a lost methionine still in it
    sure: Placement
    ambiguous_sites: tuple[Alternatives, ...] = ()

    @property
    def placement(self) -> Placement:
        if not self.ambiguous_sites:
            return self.sure
        return tuple(sorted(chain(self.sure, *(each[0] for each in self.ambiguous_sites))))

    @property
    def loses_methionine(self) -> bool:
        return Mod(1, MET_LOSS) in self.placement

    @property
    def composition(self) -> str:
        """A text that is the same for forms that differ only in where their modifications sit."""
        return ";".join([self.sequence, *sorted(mod.name for mod in self.placement)])


class PeptideCells(NamedTuple):
    """What a row says about its peptide; None for a column that the report lacks."""

    sequence: str | None = None
    inline: str | None = None
    listed: str | None = None  # in the peptide's own numbering
    in_protein: str | None = None
    start: int = 0  # of the peptide in its protein; 0 where unknown
    constant: str = ""


def read_form(cells: PeptideCells) -> tuple[Form, float]:
    """The peptide, and the lowest SLIP score of its sites."""
    sequence = (cells.sequence or "").upper()
    shown = None
    if cells.inline is not None:
        sequence, shown = parse_inline(cells.inline, sequence)
    if not re.fullmatch("[A-Z]+", sequence):
        raise NotationError(f"{quote(sequence)} is not a peptide")
    if len(sequence) > limits.MAX_PEPTIDE_LENGTH:
        raise NotationError(f"the peptide is longer than the limit of {limits.MAX_PEPTIDE_LENGTH:,} residues")
    shown = None if shown is None else normalise(sequence, shown)
    clauses = parse_list(cells.listed if cells.listed is not None else cells.in_protein or "")
    if cells.listed is not None:
        choices = [_renumbered(sequence, clause, 1) for clause in clauses]
    elif cells.start:
        choices = [_renumbered(sequence, clause, cells.start) for clause in clauses]
    elif shown is not None:
        choices = _without_start(sequence, shown, clauses)
    elif clauses:
        raise NotationError("Protein Mods cannot be placed on the peptide without the column Start, Peptide or Mods")
    else:
        choices = []
    choices += [_renumbered(sequence, clause, 1) for clause in parse_list(cells.constant)]
    slip = min((clause.slip for clause in clauses if not math.isnan(clause.slip)), default=math.nan)
    return _form(sequence, shown, choices), slip


def merge_isomers(forms: Sequence[Form]) -> Form:
    """One form for placements of the same modifications that the engine scored alike."""
    doubtful = [form for form in forms if form.ambiguous_sites]
    placements = sorted({form.placement for form in forms})
    return min(doubtful) if doubtful else _form(forms[0].sequence, None, [tuple(placements)])


def subtract(whole: Iterable[Mod], part: Iterable[Mod]) -> Placement:
    return tuple(sorted((Counter(whole) - Counter(part)).elements()))


def _form(sequence: str, shown: Placement | None, choices: list[Alternatives]) -> Form:
    """`shown` is the whole inline placement, fixed modifications included, and it leads among the alternatives."""
    sure = list(shown or ())
    ambiguous_sites = []
    for placements in choices:
        common = placements[0]
        for placement in placements[1:]:
            common = subtract(common, subtract(common, placement))
        rivals = [subtract(placement, common) for placement in placements]
        if shown is None:
            sure += common
        elif len(rivals) > 1:
            rivals.sort(key=lambda rival: bool(subtract(rival, sure)))
            # A list that does not hold the placement shown casts doubt on all the variable sites.
            if subtract(rivals[0], sure):
                names = {mod.name for rival in rivals for mod in rival}
                rivals.insert(0, tuple(mod for mod in sure if mod.name in names))
            sure = list(subtract(sure, rivals[0]))
        if len(rivals) > 1:
            ambiguous_sites.append(tuple(rivals))
    return Form(sequence, tuple(sorted(sure)), tuple(ambiguous_sites))


def _renumbered(sequence: str, clause: Clause, start: int) -> Alternatives:
    """The distinct placements of a clause, in a peptide whose first residue has the number `start`."""
    placements = []
    for placement in clause.placements:
        if any(0 < position < start for position, _ in placement):
            raise NotationError(f"a modification lies before the start of {quote(sequence)}")
        moved = (Mod(position - start + 1 if position > 0 else position, name) for position, name in placement)
        placements.append(normalise(sequence, tuple(moved)))
    return tuple(dict.fromkeys(placements))


def _without_start(sequence: str, shown: Placement, clauses: tuple[Clause, ...]) -> list[Alternatives]:
    """The ambiguous clauses of `Protein Mods`, at every start of the peptide that agrees with the sites shown."""
    ambiguous = [clause for clause in clauses if len(clause.placements) > 1]
    if not ambiguous:
        return []
    lowest = min((mod.position for mods in ambiguous[0].placements for mod in mods if mod.position > 0), default=1)
    starts = range(max(1, lowest - len(sequence) + 1), lowest + 1)
    is_affordable = (
        len(starts) * sum(len(clause.placements) for clause in clauses) <= limits.MAX_MODIFICATION_ALTERNATIVES
    )
    fitting = []
    for start in starts if is_affordable else ():
        try:
            choices = [_renumbered(sequence, clause, start) for clause in clauses]
        except NotationError:
            continue
        if all(any(not subtract(placement, shown) for placement in choice) for choice in choices):
            fitting.append((_odd_sites(sequence, choices), choices))
    if not fitting:
        return [_anywhere(shown, clause) for clause in ambiguous]
    fewest = min(odd for odd, _ in fitting)
    by_clause = zip(*(choices for odd, choices in fitting if odd == fewest), strict=True)
    return [tuple(dict.fromkeys(chain.from_iterable(choices))) for choices in by_clause]


def _odd_sites(sequence: str, choices: list[Alternatives]) -> int:
    mods = {mod for choice in choices for placement in choice for mod in placement}
    return sum(site_rarity(name, site_of(sequence, position)) for position, name in mods if position >= N_TERM)


def _anywhere(shown: Placement, clause: Clause) -> Alternatives:
    """Sites that fit no start: all that is known is that the placement shown is not sure."""
    names = {mod.name for placement in clause.placements for mod in placement}
    return tuple(mod for mod in shown if mod.name in names), ()
