"""Recognising contaminants: by a database's own mark, or as the proteins that handling and digestion bring in."""

import pandas as pd

_MARKED = r"(?i)(?:^|[;|#])(?:CON__?|contam(?:inant)?s?[_|#:-]|Cont[_|]|cRAP[_|\d-])"
# Skin keratins and the proteases. Albumin is often the sample, so only a database's mark makes it a contaminant.
_ACCESSIONS = (
    "P04264",
    "P35908",
    "P13647",
    "P02538",
    "P04259",
    "P35527",
    "P13645",
    "P02533",
    "P08779",
    "P00761",
    "P00760",
)
_ENTRY_NAMES = r"(?:K2C1|K22E|K2C5|K2C6[ABC]|K1C9|K1C1[046])_HUMAN|TRYP_PIG|TRY1_BOVIN|LYSC_(?:LYSEN|PSEAE)|API_ACHLY"
_USUAL = rf"(?:^|[;|])(?:{'|'.join(_ACCESSIONS)}|{_ENTRY_NAMES})(?:$|[;|])"
_DESCRIBED = (
    r"(?i)\bcontaminant\b|keratin,? type I{1,2} cytoskeletal (?:1|2|5|6[ABC]|9|10|14|16)\b.*(?:Homo sapiens|human)"
)


def are_contaminants(accessions: pd.Series, descriptions: pd.Series) -> pd.Series:
    """For each protein group, from its accessions joined by `;` and its description."""
    return accessions.str.contains(_MARKED) | accessions.str.contains(_USUAL) | descriptions.str.contains(_DESCRIBED)
