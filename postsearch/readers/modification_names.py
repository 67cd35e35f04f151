"""The mass of a modification that a file only names, in any engine's spelling."""

import re
from functools import lru_cache

from postsearch.chemistry.psi_mod import psi_mod_mass
from postsearch.readers.shifts import Shift, named_shift, shift_called

# Unimod's names, and what MaxQuant, Proteome Discoverer and OMSSA write instead
_SPELLINGS = {
    "Acetyl": ("ac", "acetylation"),
    "Amidated": ("amidation",),
    "Carbamidomethyl": ("cam", "carbamidomethylation"),
    "Carbamyl": ("carbamylation",),
    "Deamidated": ("de", "deam", "deamidation"),
    "Dimethyl": ("di-methylation", "dimethylation"),
    "GG": ("glygly", "ubiquitinylation residue"),
    "Gln->pyro-Glu": ("pyro-glu from n-term q", "pyro-glu from q"),
    "Glu->pyro-Glu": ("pyro-glu from n-term e", "pyro-glu from e"),
    "Label:13C(6)": ("arg6", "lys6"),
    "Label:13C(6)15N(2)": ("lys8",),
    "Label:13C(6)15N(4)": ("arg10",),
    "Label:2H(4)": ("lys4",),
    "Methyl": ("methylation",),
    "Oxidation": ("ox", "hydroxylation", "hydroxyproline"),
    "Phospho": ("ph", "phosphorylation"),
    "TMT6plex": ("tmt10plex", "tmt11plex"),
    "TMTpro": ("tmt16plex", "tmt18plex", "tmtpro16plex", "tmtpro18plex"),
    "Trimethyl": ("tri-methylation", "trimethylation"),
}
_UNIMOD_NAME = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
# `Phospho (STY)`, `oxidation of M`, `carbamidomethyl C`, and ProForma's `U:Phospho`
_SITE = re.compile(r"^U:| +\([^()]*\)$| (?:of|on) .*| [A-Z]$")


@lru_cache(maxsize=4096)
def shift_of_name(name: str, sites: tuple[str, ...] = ()) -> Shift | None:
    """By a Unimod name, a usual spelling of one, or a UNIMOD: or MOD: accession; None for any other name."""
    name = name.strip()
    if name.upper().startswith("MOD:"):
        mass = psi_mod_mass(name.upper())
        return None if mass is None else named_shift(mass, sites)
    for spelling in (name, _SITE.sub("", name)):
        if shift := shift_called(_UNIMOD_NAME.get(spelling.lower(), spelling)):
            return shift
    return None
