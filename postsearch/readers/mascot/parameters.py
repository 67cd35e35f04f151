"""What a DAT says about its search. Only the keys named here are kept, so no licence or personal field gets out."""

import re
from pathlib import Path, PureWindowsPath

from postsearch.core.errors import input_error
from postsearch.core.search import SearchInfo
from postsearch.core.spectra import CAD, EXD
from postsearch.readers.source import run_name
from postsearch.readers.stated import stated_count, stated_tolerance

_KEPT = re.compile(
    r"search|db\d*|cle|pfa|i?tolu?|mass|mods|quantitation|instrument|rules|file|crosslinking"
    r"|version|db_type\d+|cleavage.*|[cn]term.*"
)
_CAD_SERIES = {"5", "8"}  # a, b
_EXD_SERIES = {"11", "16", "21", "25"}  # c, z, z+1, z+2
_UNSET = ("", "0", "none")


def kept_parameters(entries: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in entries.items() if _KEPT.fullmatch(key)}


def check_search_kind(path: Path, parameters: dict[str, str], part: str = "") -> None:
    """Refuse searches whose results are not single peptides matched to fragment spectra by an ion score."""
    if parameters.get("search", "").upper() == "PMF":
        cause = "this is a peptide mass fingerprint search, which has no fragment spectra and no peptide hits"
        raise input_error(path, cause, "Pass the result of an MS/MS ions search")
    holds_results = part.endswith(("peptides", "summary"))
    if parameters.get("crosslinking", "").lower() not in _UNSET or (holds_results and "link" in part):
        cause = "this is a crosslink search, and linked peptides are not supported"
        raise input_error(path, cause, "Search again with Crosslinking set to None")
    has_library = any(key.startswith("db_type") and value.upper() == "SL" for key, value in parameters.items())
    if has_library or (holds_results and "library" in part):
        cause = "this search used a spectral library, whose scores are not ion scores and are not supported"
        raise input_error(path, cause, "Search again against FASTA databases only")


def activation_of(rules: str, instrument: str = "") -> str:
    """CAD or ExD where the ion series are of one kind. A site names its own instruments, so the rules come first."""
    series = set(re.findall(r"\d+", rules))
    if not series:
        return EXD if re.match(r"E[TC]D|FTMS-ECD", instrument.upper()) else ""
    has_cad, has_exd = bool(series & _CAD_SERIES), bool(series & _EXD_SERIES)
    return "" if has_cad == has_exd else CAD if has_cad else EXD


def describe_search(path: Path, parameters: dict[str, str]) -> SearchInfo:
    # Only the file's own name is kept: its folders often hold the user's.
    peak_list = PureWindowsPath(parameters.get("file", "")).name
    cleavages = [key.partition(":")[2].upper() for key in parameters if key.startswith("cleavage")]
    cuts_before = any(key.startswith("nterm") for key in parameters)
    cuts_after = any(key.startswith("cterm") for key in parameters)
    residues = "".join(dict.fromkeys(re.findall("[A-Z]", "".join(cleavages))))
    is_specific = len(residues) < 20 and not (cuts_before and cuts_after)
    return SearchInfo(
        run=run_name(path),
        format="Mascot DAT",
        engine="Mascot",
        engine_version=parameters.get("version", ""),
        score_name="ion score",
        spectrum_files=[peak_list] if peak_list else [],
        database=", ".join(value for key, value in parameters.items() if re.fullmatch(r"db\d*", key) and value),
        enzyme=parameters.get("cle", ""),
        missed_cleavages=stated_count(parameters.get("pfa")),
        cleaves_at=residues if is_specific else "",
        cleaves_before=cuts_before and is_specific,
        fragment_tolerance=stated_tolerance(parameters.get("itol", ""), parameters.get("itolu", "")),
        precursor_tolerance=stated_tolerance(parameters.get("tol", ""), parameters.get("tolu", "")),
        activation=activation_of(parameters.get("rules", ""), parameters.get("instrument", "")),
    )
