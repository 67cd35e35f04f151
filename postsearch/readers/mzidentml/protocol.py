"""What a SpectrumIdentificationProtocol says about the search."""

import re
from typing import Any, NamedTuple

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchInfo
from postsearch.readers.engines import activation_of
from postsearch.readers.mzidentml.elements import parameters, value_of
from postsearch.readers.mzidentml.sequences import read_shift
from postsearch.readers.numbers import parse_number
from postsearch.readers.placement import Declared
from postsearch.readers.stated import stated_tolerance

# By an enzyme's name, for files that give no rule. A leading < means that it cuts before the residue.
_CLEAVAGE = {
    "trypsin": "KR",
    "trypsinp": "KR",
    "lysc": "K",
    "lyscp": "K",
    "argc": "R",
    "chymotrypsin": "FLWY",
    "glutamylendopeptidase": "E",
    "lysn": "<K",
    "aspn": "<D",
}
_RULE = re.compile(r"\(\?(<?)=\[?([A-Z]+)\]?\)")
_SERIES = re.compile(r"(?:param|frag): ([bcyz])(?:\+[12])? ion$")
_METHODS = {"CID": "CAD", "HCD": "CAD", "ETD": "ExD"}


class Protocol(NamedTuple):
    software_id: str
    info: SearchInfo  # still without the run, the engine and the database
    declared: list[Declared]


def read_protocol(element: Any) -> Protocol:
    additional = parameters(element.find("{*}AdditionalSearchParams"))
    series = {match[1] for match in map(_SERIES.match, additional) if match}
    declared = [each for found in element.iter("{*}SearchModification") for each in _declared(found)]
    enzyme, cleavage = _enzyme(element.find("{*}Enzymes/{*}Enzyme"))
    info = SearchInfo(
        run="",
        format="mzIdentML",
        engine="",
        enzyme=enzyme,
        cleaves_at=cleavage.lstrip("<"),
        cleaves_before=cleavage.startswith("<"),
        fragment_tolerance=_tolerance(element.find("{*}FragmentTolerance")),
        precursor_tolerance=_tolerance(element.find("{*}ParentTolerance")),
        activation=activation_of(series) or _METHODS.get(value_of(additional, "FragmentMethod"), ""),
        average_masses="parent mass type average" in additional,
        modifications=[each.described() for each in declared],
    )
    return Protocol(element.get("analysisSoftware_ref"), info, declared)


def _enzyme(element: Any) -> tuple[str, str]:
    if element is None:
        return "", ""
    name = next(iter(parameters(element.find("{*}EnzymeName"))), element.get("name", ""))
    rule = _RULE.match(element.findtext("{*}SiteRegexp", "").strip())
    if rule and len(rule[2]) < 20:
        return name, ("" if rule[1] else "<") + rule[2]
    return name, _CLEAVAGE.get(re.sub("[^a-z]", "", name.lower()), "")


def _tolerance(element: Any) -> str:
    term = parameters(element).get("search tolerance plus value")
    if term is None:
        return ""
    unit = {"dalton": "Da", "parts per million": "ppm"}.get(term.get("unitName", "").lower(), term.get("unitName", ""))
    value = term.get("value", "").strip()
    return stated_tolerance(value if value[-1:].isalpha() else value + unit)


def _declared(element: Any) -> list[Declared]:
    rules = " ".join(parameters(element.find("{*}SpecificityRules")))
    terminus = next((end for end in (N_TERM_SITE, C_TERM_SITE) if end in rules), "")
    fixed = element.get("fixedMod", "").lower() in ("true", "1")
    found = []
    for site in re.findall("[A-Z]", element.get("residues", "")) or filter(None, [terminus]):
        if shift := read_shift(element, parse_number(element.get("massDelta")), (site, terminus)):
            found.append(Declared(site, shift, fixed, terminus, "protein" in rules))
    return found
