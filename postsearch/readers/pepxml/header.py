"""What a run's header says about its search, in each engine's own words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from postsearch.core.search import SearchInfo
from postsearch.core.tolerance import Tolerance
from postsearch.readers.engines import activation_of, engine_name
from postsearch.readers.mascot import parameters as mascot
from postsearch.readers.numbers import parse_number
from postsearch.readers.pepxml.records import Element
from postsearch.readers.source import run_name
from postsearch.readers.stated import stated_count, stated_tolerance

# The parameters that may hold a tolerance, each with its unit or the parameter that holds the unit.
_FRAGMENT_TOLERANCES = (
    ("itol", "itolu"),
    ("fragment_mass_tolerance", "fragment_mass_units"),
    ("spectrum, fragment monoisotopic mass error", "spectrum, fragment monoisotopic mass error units"),
    ("fragment_masses_tolerance", "fragment_masses_tolerance_units"),
    ("config: fragmentmztolerance", ""),
    ("product mass tolerance", ""),
    ("fragment_ion_tol", "da"),
    ("to", "da"),
)
_BIN_WIDTHS = ("mz-bin-width", "fragment_bin_tol")  # Crux lists Comet's too, unused
_PRECURSOR_TOLERANCES = (
    ("tol", "tolu"),
    ("precursor-window", "precursor-window-type"),
    ("precursor_mass_upper", "precursor_mass_units"),
    ("peptide_mass_tolerance_upper", "peptide_mass_units"),
    ("peptide_mass_tolerance", "peptide_mass_units"),
    ("spectrum, parent monoisotopic mass error plus", "spectrum, parent monoisotopic mass error units"),
    ("msms_parent_mass_tolerance", "msms_parent_mass_tolerance_units"),
    ("config: monoprecursormztolerance", ""),
    ("te", "da"),
)
_UNIT_CODES = {"peptide_mass_units": {"0": "da", "1": "mmu", "2": "ppm"}}
_FRAGGER_UNITS = {"0": "da", "1": "ppm"}
_MISSED_CLEAVAGES = ("pfa", "allowed_missed_cleavage", "missed_cleavages", "scoring, maximum missed cleavage sites")
# The schema's list of engines lacks MetaMorpheus, so it does not give its name.
_METAMORPHEUS_PARAMETERS = {"maxmissed cleavages", "localize all modifications"}
_FILE_PARAMETERS = ("spectrum, path", "file")


@dataclass
class Header:
    """One `search_summary`, with what its run adds."""

    run: Element
    summary: dict[str, str] = field(default_factory=dict)
    parts: list[Element] = field(default_factory=list)

    def first(self, name: str) -> dict[str, str]:
        return next((part.attributes for part in self.parts if part.name == name), {})

    def parameters(self) -> dict[str, str]:
        found = (part.attributes for part in self.parts if part.name == "parameter")
        return {each.get("name", "").strip().lower(): each.get("value", "").strip() for each in found}


def run_headers(outline: list[Element]) -> Iterator[list[Header]]:
    """For each run, the headers of its searches. Whole documents that an analysis quotes are passed over."""
    runs: list[tuple[Element, list[Element]]] = []
    quoted_until = 0
    for element in outline:
        if element.offset < quoted_until:
            continue
        if element.name == "analysis_summary":
            quoted_until = element.end
        elif element.name == "msms_run_summary":
            runs.append((element, []))
        elif runs:
            runs[-1][1].append(element)
    for run, elements in runs:
        enzyme = [element for element in elements if element.name in ("sample_enzyme", "specificity")]
        headers: list[Header] = []
        for element in elements:
            if element.name == "search_summary":
                headers.append(Header(run, element.attributes, list(enzyme)))
            elif headers:
                headers[-1].parts.append(element)
        yield headers or [Header(run, parts=enzyme)]


def describe_search(header: Header, path: Path) -> SearchInfo:
    parameters, version = header.parameters(), header.summary.get("search_engine_version", "")
    stated = header.summary.get("search_engine") or header.run.attributes.get("search_engine", "")
    if parameters.keys() >= _METAMORPHEUS_PARAMETERS:
        stated = "MetaMorpheus"
    # MSFragger calls itself X! Tandem, and only its version tells.
    engine = "MSFragger" if engine_name(version) == "MSFragger" else engine_name(stated)
    base_name = _given(header.run.attributes.get("base_name", ""))
    extension = header.run.attributes.get("raw_data", "").lstrip(".")
    if base_name and _given(extension).isalnum() and not base_name.lower().endswith(f".{extension.lower()}"):
        base_name += f".{extension}"
    files = [parameters.get(name, "") for name in _FILE_PARAMETERS] + [base_name]
    specificity = header.first("specificity")
    constraint = header.first("enzymatic_search_constraint")
    cut = "" if constraint.get("min_number_termini") == "0" else re.sub("[^A-Z]", "", specificity.get("cut", ""))
    return SearchInfo(
        run=run_name(_given(header.run.attributes.get("base_name", "")) or path),
        format="pepXML",
        engine=engine or stated.strip() or "an unnamed engine",
        engine_version=version,
        spectrum_files=list(dict.fromkeys(filter(None, files))),
        database=PureWindowsPath(_given(header.first("search_database").get("local_path", ""))).name,
        enzyme=constraint.get("enzyme") or header.first("sample_enzyme").get("name", ""),
        missed_cleavages=stated_count(_missed_cleavages(constraint, parameters)),
        cleaves_at=cut if len(cut) < 20 else "",
        cleaves_before=specificity.get("sense", "").upper() == "N",
        fragment_tolerance=_half_bin(parameters) or _tolerance(parameters, _FRAGMENT_TOLERANCES),
        precursor_tolerance=_tolerance(parameters, _PRECURSOR_TOLERANCES),
        activation=activation_of(_ion_series(parameters)) or _mascot_activation(parameters),
        average_masses=header.summary.get("precursor_mass_type", "").lower() == "average",
        decoy_tag=next(filter(None, map(parameters.get, ("decoy-prefix", "decoy_prefix", "config: decoyprefix"))), ""),
    )


def mass_offsets(header: Header) -> tuple[float, ...]:
    """Comet's and MSFragger's. The detailed list has each one's sites and ions in brackets."""
    parameters = header.parameters()
    is_detailed = parameters.get("use_detailed_offsets", "").lower() in ("1", "true")
    listed = re.sub(r"\([^)]*\)", " ", parameters.get("mass_offsets_detailed" if is_detailed else "mass_offsets", ""))
    offsets = map(parse_number, re.split(r"[\s/;]+|,\s", listed))
    return tuple(offset for offset in offsets if abs(offset) > 0)


def _missed_cleavages(constraint: dict[str, str], parameters: dict[str, str]) -> str:
    stated = constraint.get("max_num_internal_cleavages"), *map(parameters.get, _MISSED_CLEAVAGES)
    return next(filter(None, stated), "")


def _given(text: str) -> str:
    return "" if text.strip().lower() in ("na", "n/a", "(null)", "unknown") else text.strip()


def _half_bin(parameters: dict[str, str]) -> str:
    """Comet and Crux state the full width of a bin."""
    width = next((parse_number(parameters[name]) for name in _BIN_WIDTHS if name in parameters), 0.0)
    return str(Tolerance(da=width / 2)) if width > 0 else ""


def _tolerance(parameters: dict[str, str], places: tuple[tuple[str, str], ...]) -> str:
    for name, unit_name in places:
        if name in parameters:
            unit = parameters.get(unit_name, unit_name).lower()
            unit = _UNIT_CODES.get(unit_name, _FRAGGER_UNITS).get(unit, unit)
            if tolerance := stated_tolerance(re.sub("daltons?|mass|mz|amu", "da", parameters[name].lower() + unit)):
                return tolerance
    return ""


def _mascot_activation(parameters: dict[str, str]) -> str:
    return mascot.activation_of(parameters["rules"], parameters.get("instrument", "")) if "rules" in parameters else ""


def _ion_series(parameters: dict[str, str]) -> set[str]:
    series = {
        letter
        for letter in "bcyz"
        if "1" in (parameters.get(f"use_{letter}_ions"), parameters.get(f"use_{letter}1_ions"))
        or parameters.get(f"scoring, {letter} ions") == "yes"
    }
    series |= set(re.findall(r"\b[bcyz]\b", parameters.get("fragment_ion_series", "")))
    series |= set({"cid": "by", "etd": "cz"}.get(parameters.get("config: fragmentationrule", "").lower(), ""))
    # SEQUEST: three flags for neutral losses, then a weight for each series
    weights = zip("abcdvwxyz", parameters.get("ion_series", "").split()[3:], strict=False)
    return series | {letter for letter, weight in weights if parse_number(weight) > 0}
