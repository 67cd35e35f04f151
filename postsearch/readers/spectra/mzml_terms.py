"""The PSI-MS terms that the mzML reader uses. Terms go by accession, since their names change."""

from collections.abc import Callable

import numpy as np

from postsearch.readers.spectra.numpress import decode_linear, decode_positive_integers, decode_short_logged

MS_LEVEL = "MS:1000511"
NEGATIVE_SCAN = "MS:1000129"
TITLE = "MS:1000796"
FILTER = "MS:1000512"
SCAN_TIME = "MS:1000016"
ELUTION_TIME = "MS:1000826"
SCAN_LOW = "MS:1000501"
SCAN_HIGH = "MS:1000500"
ISOLATION_MZ = "MS:1000827"
ISOLATION_OFFSETS = ("MS:1000828", "MS:1000829")
SELECTED_MZ = "MS:1000744"
OLD_SELECTED_MZ = "MS:1000040"
CHARGE = "MS:1000041"
POSSIBLE_CHARGE = "MS:1000633"
PEAK_INTENSITY = "MS:1000042"
MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"

SECONDS_PER_UNIT = {
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 1.0),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 60.0),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
    **dict.fromkeys(("UO:0000028", "millisecond"), 0.001),
}

METHODS = {
    **dict.fromkeys(("MS:1000133", "MS:1000433", "MS:1002472", "MS:1002679", "MS:1000282"), "cid"),
    **dict.fromkeys(("MS:1000422", "MS:1002481", "MS:1002678"), "hcd"),
    "MS:1000599": "pqd",
    "MS:1000598": "etd",
    "MS:1000250": "ecd",
    "MS:1003294": "ead",
    "MS:1002631": "ethcd",
    "MS:1003182": "etcid",
}

ANALYZERS = {
    **dict.fromkeys(("MS:1000484", "MS:1000079"), "FT"),
    **dict.fromkeys(("MS:1000264", "MS:1000082", "MS:1000291", "MS:1000078", "MS:1000083"), "IT"),
}

NUMBER_TYPES = {"MS:1000523": "<f8", "MS:1000521": "<f4", "MS:1000522": "<i8", "MS:1000519": "<i4", "MS:1000520": "<f2"}

# Whether zlib is undone first, and the Numpress decoder. Older files list zlib and Numpress as two terms.
COMPRESSIONS: dict[str, tuple[bool, Callable[[bytes], np.ndarray] | None]] = {
    "MS:1000576": (False, None),
    "MS:1000574": (True, None),
    "MS:1003088": (True, None),
    "MS:1002312": (False, decode_linear),
    "MS:1002313": (False, decode_positive_integers),
    "MS:1002314": (False, decode_short_logged),
    "MS:1002746": (True, decode_linear),
    "MS:1002747": (True, decode_positive_integers),
    "MS:1002748": (True, decode_short_logged),
}
