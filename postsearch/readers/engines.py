"""The search engines that write pepXML or mzIdentML, and what their scores mean."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postsearch.core.label_columns import reveals_label
from postsearch.core.search import SearchInfo
from postsearch.core.settings.reading import ReadingSettings
from postsearch.readers.scores import feature_column, score_key, unknown_score_error


class Engine(NamedTuple):
    name: str
    pattern: str  # finds it in a file's name for it, of which only letters are kept
    scores: tuple[str, ...]  # its main score under the names that writers give it; the first present is taken


class Refusal(NamedTuple):
    cause: str
    cure: str


CROSSLINKS = Refusal("it holds crosslinked peptides", "Only linear peptides are validated: pass a search without links")
MOST_SCORE_NAMES = 500

_ENGINES = (
    Engine("Mascot", "mascot", ("ionscore", "score")),
    Engine("Comet", "comet", ("xcorr",)),
    Engine("MSFragger", "fragger", ("hyperscore",)),
    Engine("X!Tandem", "tandem", ("hyperscore",)),
    Engine("SEQUEST", "sequest", ("xcorr",)),
    Engine("OMSSA", "omssa", ()),
    Engine("MS-GF+", "msgf", ("specevalue",)),
    Engine("MyriMatch", "myrimatch", ("mvh",)),
    Engine("Crux", "crux|^tide", ("xcorr_score", "xcorr", "exact_pvalue", "exact_p_value", "refactored_xcorr")),
    Engine("Spectrum Mill", "spectrummill", ("smscore", "score")),
    Engine("Protein Prospector", "prospector", ("ion_score", "score")),
    Engine("MetaMorpheus", "metamorpheus", ("score", "metamorpheus_score")),
    Engine("Morpheus", "morpheus", ("morpheus_score", "score")),
    Engine("ProLuCID", "prolucid", ("xcorr",)),
    Engine("SpectraST", "spectrast", ("fval", "discriminant_score_f", "dot")),
    Engine("Phenyx", "phenyx", ("pepzscore", "zscore")),
    Engine("Andromeda", "andromeda", ("score", "andromeda_score")),
    Engine("MaxQuant", "maxquant", ("score", "maxquant_dia_score")),
    Engine("MS Amanda", "amanda", ("amandascore", "amanda_score")),
    Engine("Byonic", "byonic", ("score", "byonic_score")),
    Engine("PEAKS", "^peaks(?:$|db|studio|online|x)", ("peptidescore", "10lgp")),
    Engine("Paragon", "paragon|proteinpilot", ("score",)),
    Engine("Sage", "^sage", ("hyperscore",)),
    Engine("IdentiPy", "identipy", ("rhns", "hyperscore")),
    Engine("InsPecT", "^inspect", ("fscore", "mqscore")),
    Engine("Pepitome", "pepitome", ("mvh",)),
    Engine("TagRecon", "tagrecon", ("mvh",)),
    Engine("MSPepSearch", "mspepsearch", ("score",)),
    Engine("MSPathFinder", "mspathfinder", ("specevalue",)),
    Engine("TopPIC", "toppic", ()),
    Engine("TopMG", "topmg", ()),
    Engine("ProSight", "prosight", ("spectral_c_score",)),
    Engine("ProteinLynx", "proteinlynx|identitye", ("identitye_score", "log_likelihood", "ladder_score")),
    Engine("ProteinScape", "proteinscape", ("sequestmetascore", "pffsolverscore")),
    Engine("SQID", "^sqid", ("score",)),
    Engine("Sonar", "^sonar", ("score",)),
    Engine("ZCore", "^zcore", ("probscore",)),
    Engine("Kojak", "kojak", ("score", "kojak_score")),
)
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
_EXPECT = ("expect", "expectation_value", "evalue", "e_value", "spectral_e_value", "psm_level_e_value")
_PVALUE = ("pvalue", "p_value", "exact_pvalue", "exact_p_value", "peppvalue", "spectral_p_value", "psm_level_p_value")
_OF_ANY_ENGINE = ("psm_level_e_value", "psm_level_p_value")  # the PSI-MS vocabulary's own
_THRESHOLD = ("identityscore", "identity_threshold")
_LOWER_IS_BETTER = {*_EXPECT, *_PVALUE, "specevalue"}


def engine_name(*descriptions: str) -> str:
    """Our name for the engine that one of these texts names, earlier texts first; else nothing."""
    for description in descriptions:
        letters = re.sub("[^a-z]", "", description.lower())
        for engine in _ENGINES:
            if re.search(engine.pattern, letters):
                return engine.name
    return ""


def short_key(name: str) -> str:
    """A score's key without the engine in front: `MS-GF:SpecEValue` is `specevalue`."""
    return score_key(name.rpartition(":")[2])


def main_score(names: list[str], engine: str) -> str:
    """Which of these is the engine's main score; else nothing."""
    by_key = {short_key(name): name for name in reversed(names) if "percolator" not in name.lower()}
    keys = next((each.scores + _EXPECT for each in _ENGINES if each.name == engine), ()) + _OF_ANY_ENGINE
    return next((by_key[key] for key in keys if key in by_key), "")


def score_roles(names: list[str], info: SearchInfo, path: Path, settings: ReadingSettings) -> dict[str, str]:
    """Which of a search's scores fills each `engine_*` column. Sets the main score's name and direction in `info`."""
    by_key = {short_key(name): name for name in reversed(names)}

    def first(keys: tuple[str, ...]) -> str:
        return next((by_key[key] for key in keys if key in by_key), "")

    asked = score_key(settings.engine_score or "")
    main = next((name for name in names if asked and asked in (score_key(name), short_key(name))), "")
    if main and asked != score_key(main):
        info.score_name = settings.engine_score or ""
    lower_is_better = bool(main) and settings.lower_is_better
    main = main or main_score(names, info.engine)
    if not main:
        raise unknown_score_error(path, info.engine, names, settings.engine_score)
    info.score_name = info.score_name or main
    info.higher_is_better = not (lower_is_better or short_key(main) in _LOWER_IS_BETTER)
    roles = {
        "engine_score": main,
        "engine_expect": first(_EXPECT),
        "engine_pvalue": first(_PVALUE),
        "engine_threshold": first(_THRESHOLD),
    }
    return {column: name for column, name in roles.items() if name}


def score_columns(scores: Mapping[str, np.ndarray], roles: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The `engine_*` columns, and every other score that is safe to learn from as a `search_*` column."""
    others = [name for name in scores if name not in roles.values() and not reveals_label(score_key(name))]
    features = {feature_column(short_key(name)): scores[name] for name in others if short_key(name)}
    return {column: scores[name] for column, name in roles.items()} | features


def cleavage_of(enzyme: str) -> tuple[str, bool]:
    """The residues that an enzyme of this name cuts at, and whether before them. No residues for an unknown one."""
    rule = _CLEAVAGE.get(re.sub("[^a-z]", "", enzyme.lower()), "")
    return rule.lstrip("<"), rule.startswith("<")


def activation_of(series: set[str]) -> str:
    """What the ion series searched say about the spectra. y ions are searched in both kinds."""
    electron_based = bool(series & {"c", "z"})
    if electron_based:
        return "" if "b" in series else "ExD"
    return "CAD" if series & {"b", "y"} else ""
