"""From Prospector's names and sites to the `sequence`, `modifications` and `peptidoform` of a hit."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from postsearch.chemistry.ambiguity import spell
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, encode, identify, label, sites_at
from postsearch.readers.inference import Shifts
from postsearch.readers.prospector.forms import Alternatives, Form
from postsearch.readers.prospector.grammar import Mod, Placement
from postsearch.readers.prospector.names import MET_LOSS, bare_mass, site_of, stated_mass


class Peptidoform(NamedTuple):
    sequence: str
    modifications: str
    peptidoform: str  # empty unless a site is ambiguous or a mass unknown
    mass: float  # NaN where a modification's mass is unknown
    lost_methionine: bool


def resolve(form: Form, shifts: Shifts) -> Peptidoform:
    """Give each name its mass, add the fixed modifications that the report omits, and drop a lost methionine."""
    if not (form.placement or form.ambiguous_sites or shifts.fixed):
        return Peptidoform(form.sequence, "", "", bare_mass(form.sequence), False)
    taken = {mod.position for mod in form.placement}
    positions = (N_TERM, *range(1, len(form.sequence) + 1), C_TERM) if shifts.fixed else ()
    sites = ((position, site_of(form.sequence, position)) for position in positions if position not in taken)
    fixed = tuple(Mod(position, f"{shifts.fixed[site]:.6f}") for position, site in sites if site in shifts.fixed)
    form = form._replace(sure=tuple(sorted(form.sure + fixed)))
    lost_methionine = form.loses_methionine
    if lost_methionine:
        ambiguous_sites = tuple(tuple(map(_without_methionine, alternatives)) for alternatives in form.ambiguous_sites)
        form = Form(form.sequence[1:], _without_methionine(form.sure), ambiguous_sites)

    namer = _Namer(form.sequence, shifts)
    found = [namer.modification(mod) for mod in form.placement]
    known = [modification for modification in found if modification]
    is_complete = len(known) == len(found)
    mass = bare_mass(form.sequence) + sum(each.mass for each in known) if is_complete else float("nan")
    text = "" if is_complete and not form.ambiguous_sites else _proforma(form, namer)
    return Peptidoform(form.sequence, encode(known), text, mass, lost_methionine)


def _without_methionine(placement: Placement) -> Placement:
    kept = (mod for mod in placement if mod.name != MET_LOSS)
    return tuple(Mod(position - 1 if position > 0 else position, name) for position, name in kept)


class _Namer:
    def __init__(self, sequence: str, shifts: Shifts) -> None:
        self.sequence, self.shifts = sequence, shifts

    def modification(self, mod: Mod) -> Modification | None:
        mass = self.shifts.by_name.get(mod.name, stated_mass(mod.name))
        if mass is None:
            return None
        # With no site to go by, only the name can say what an unplaced mass is.
        sites = sites_at(self.sequence, mod.position) or ("",)
        return Modification(mod.position, *identify(mass, sites, mod.name))

    def label(self, mod: Mod) -> str:
        modification = self.modification(mod)
        return label(modification) if modification else "INFO:" + re.sub(r"[^\w :+>.-]", "_", mod.name, flags=re.ASCII)

    def total(self, placement: Placement) -> list[str]:
        """One label for the summed mass, and one for each part whose mass is unknown."""
        found = [self.modification(mod) for mod in placement]
        masses = [modification.mass for modification in found if modification]
        unknown = [self.label(mod) for mod, modification in zip(placement, found, strict=True) if not modification]
        return ([f"{sum(masses):+.4f}"] if masses else []) + unknown


def _proforma(form: Form, namer: _Namer) -> str:
    """Rival sites become a group, `S[Phospho#g1]T[#g1]`; rival explanations one unplaced mass, `[+95.9612]?`."""
    labels: dict[int, list[str]] = defaultdict(list)
    for mod in sorted(form.sure):
        labels[mod.position].append(namer.label(mod))
    unlocated: list[str] = []
    groups: list[tuple[Mod, set[int]]] = []
    for alternatives in form.ambiguous_sites:
        sites = _site_groups(alternatives)
        if sites is None:
            unlocated += namer.total(alternatives[0])
        else:
            unlocated += [namer.label(mod) for mod, others in sites if UNPLACED in others | {mod.position}]
            groups += [(mod, others) for mod, others in sites if UNPLACED not in others | {mod.position}]
    for number, (mod, others) in enumerate(sorted(groups, key=lambda group: group[0]), 1):
        labels[mod.position].append(namer.label(mod) + (f"#g{number}" if others else ""))
        for position in others:
            labels[position].append(f"#g{number}")
    return spell(form.sequence, labels, unlocated)


def _site_groups(alternatives: Alternatives) -> list[tuple[Mod, set[int]]] | None:
    """Each modification of the leading placement with its other sites; None if the rivals differ in more than sites."""
    names = Counter(mod.name for mod in alternatives[0])
    if any(Counter(mod.name for mod in rival) != names for rival in alternatives[1:]):
        return None
    by_name = [sorted(placement, key=lambda mod: (mod.name, mod.position)) for placement in alternatives]
    return [(mods[0], {mod.position for mod in mods} - {mods[0].position}) for mods in zip(*by_name, strict=True)]
