"""What a SpectrumIdentificationProtocol says about the search."""

import re
from typing import Any, NamedTuple

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchInfo
from postsearch.readers.engines import activation_of, cleavage_of
from postsearch.readers.mzidentml.elements import parameters, value_of
from postsearch.readers.mzidentml.mass_tables import MassTable, read_mass_table
from postsearch.readers.mzidentml.sequences import read_shift
from postsearch.readers.numbers import parse_number
from postsearch.readers.placement import Declared
from postsearch.readers.shifts import is_own_mass
from postsearch.readers.stated import stated_count, stated_tolerance

_RULE = re.compile(r"\(\?(<?)=\[?([A-Z]+)\]?\)")
_SERIES = re.compile(r"(?:param|frag): ([bcyz])(?:\+[12])? ion$")
_METHODS = {"CID": "CAD", "HCD": "CAD", "ETD": "ExD"}


class Protocol(NamedTuple):
    software_id: str
    info: SearchInfo  # still without the run, the engine and the database
    declared: list[Declared]
    mass_tables: dict[str, MassTable]  # by id
    has_threshold: bool = False


def read_protocol(element: Any) -> Protocol:
    additional = parameters(element.find("{*}AdditionalSearchParams"))
    series = {match[1] for match in map(_SERIES.match, additional) if match}
    declared = [each for found in element.iter("{*}SearchModification") for each in _declared(found)]
    enzyme, cleaves_at, cleaves_before = _enzyme(element.find("{*}Enzymes/{*}Enzyme"))
    info = SearchInfo(
        run="",
        format="mzIdentML",
        engine="",
        enzyme=enzyme,
        missed_cleavages=stated_count(next((each.get("missedCleavages") for each in element.iter("{*}Enzyme")), "")),
        cleaves_at=cleaves_at,
        cleaves_before=cleaves_before,
        fragment_tolerance=_tolerance(element.find("{*}FragmentTolerance")),
        precursor_tolerance=_tolerance(element.find("{*}ParentTolerance")),
        activation=activation_of(series) or _METHODS.get(value_of(additional, "FragmentMethod"), ""),
        average_masses="parent mass type average" in additional,
        modifications=[each.described() for each in declared],
    )
    has_threshold = any(name.lower() != "no threshold" for name in parameters(element.find("{*}Threshold")))
    mass_tables = {table.get("id"): read_mass_table(table) for table in element.iterchildren("{*}MassTable")}
    return Protocol(element.get("analysisSoftware_ref"), info, declared, mass_tables, has_threshold)


def _enzyme(element: Any) -> tuple[str, str, bool]:
    if element is None:
        return "", "", False
    name = next(iter(parameters(element.find("{*}EnzymeName"))), element.get("name", ""))
    rule = _RULE.match(element.findtext("{*}SiteRegexp", "").strip())
    if rule and len(rule[2]) < 20:
        return name, rule[2], not rule[1]
    return name, *cleavage_of(name)


def _tolerance(element: Any) -> str:
    term = parameters(element).get("search tolerance plus value")
    if term is None:
        return ""
    unit = {"dalton": "Da", "parts per million": "ppm"}.get(term.get("unitName", "").lower(), term.get("unitName", ""))
    value = term.get("value", "").strip()
    return stated_tolerance(value if value[-1:].isalpha() else value + unit)


def _declared(element: Any) -> list[Declared]:
    rules = " ".join(parameters(element.find("{*}SpecificityRules")))
    residues = element.get("residues", "")
    terminus = next((end for end in (N_TERM_SITE, C_TERM_SITE) if end in rules or end == residues), "")
    fixed = element.get("fixedMod", "").lower() in ("true", "1")
    found = []
    for site in re.findall("[A-Z](?!-term)", residues) or filter(None, [terminus]):
        mass = parse_number(element.get("massDelta"))
        if not is_own_mass(site, mass) and (shift := read_shift(element, mass, (site, terminus))):
            found.append(Declared(site, shift, fixed, terminus, "protein" in rules))
    return found
