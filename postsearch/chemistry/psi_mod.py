"""The masses of PSI-MOD's modifications, offline, from the copy that psims ships."""

import re
from functools import cache

from postsearch.chemistry.unimod import read_vocabulary


def psi_mod_mass(accession: str) -> float | None:
    """The monoisotopic shift of an accession such as MOD:00397; None where PSI-MOD gives none."""
    return _masses().get(accession)


@cache
def _masses() -> dict[str, float]:
    terms = read_vocabulary("psi-mod.obo.gz").decode().split("[Term]")
    found = (re.search(r'^id: (MOD:\d+).*^xref: DiffMono: "(-?[\d.]+)"', term, re.S | re.M) for term in terms)
    return {match[1]: float(match[2]) for match in found if match}
