"""What the notes at the end of an X!Tandem file say about the search."""

import re
from pathlib import Path, PureWindowsPath

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.readers.engines import activation_of
from postsearch.readers.numbers import SIGNED, parse_number
from postsearch.readers.shifts import named_shift
from postsearch.readers.source import run_name
from postsearch.readers.stated import stated_count, stated_tolerance

_MODIFICATION = re.compile(rf"({SIGNED})(?::{SIGNED})?@[0-9]*([A-Z\[\]])")  # mass, neutral loss, site
_ENDS = {"[": N_TERM_SITE, "]": C_TERM_SITE}
_CUTS_AFTER = re.compile(r"\[([A-WYZ]+)\]\|(?:\{[A-Z]*\}|\[X\])")
_CUTS_BEFORE = re.compile(r"\[X\]\|\[([A-WYZ]+)\]")
_REFINED = (
    "X!Tandem's refinement searched again only in the proteins that it had found, which are mostly targets. "
    "The FDR is then understated: search with `refine` set to no."
)


def describe_search(path: Path, notes: dict[str, str]) -> SearchInfo:
    # Only the files' own names are kept: their folders often hold the user's.
    peak_list = PureWindowsPath(notes.get("spectrum, path", "")).name
    rule = notes.get("protein, cleavage site", "").upper()
    after, before = _CUTS_AFTER.fullmatch(rule), _CUTS_BEFORE.fullmatch(rule)
    parent = "spectrum, parent monoisotopic mass error"
    return SearchInfo(
        run=run_name(peak_list or path),
        format="X!Tandem XML",
        engine="X!Tandem",
        engine_version=re.sub(r"(?i)^x! ?tandem ", "", notes.get("process, version", "")),
        spectrum_files=[peak_list] if peak_list else [],
        database=PureWindowsPath(notes.get("list path, sequence source #1", "")).name,
        enzyme=rule,
        missed_cleavages=stated_count(notes.get("scoring, maximum missed cleavage sites")),
        cleaves_at=after[1] if after else before[1] if before else "",
        cleaves_before=bool(before),
        fragment_tolerance=_tolerance(notes, "spectrum, fragment monoisotopic mass error")
        or _tolerance(notes, "spectrum, fragment mass error"),
        precursor_tolerance=_tolerance(notes, parent, " plus"),
        activation=activation_of({ion for ion in "bcyz" if notes.get(f"scoring, {ion} ions") == "yes"}),
        modifications=_searched(notes),
        warnings=[_REFINED] if notes.get("refine") == "yes" else [],
    )


def _tolerance(notes: dict[str, str], label: str, suffix: str = "") -> str:
    unit = notes.get(f"{label} units", "").lower().replace("daltons", "Da")
    return stated_tolerance(notes.get(label + suffix, ""), unit)


def _searched(notes: dict[str, str]) -> list[SearchedModification]:
    found = {}
    for label, text in notes.items():
        if re.fullmatch(r"(residue|refine), (potential )?([NC]-terminus )?modification(s| mass).*", label):
            for mass, letter in _MODIFICATION.findall(text.replace(",", " ")):
                site, fixed = _ENDS.get(letter, letter), "potential" not in label
                shift = named_shift(parse_number(mass), (site,))
                found[site, shift] = SearchedModification(name=shift.name, mass=shift.mass, site=site, fixed=fixed)
    return list(found.values())
