"""The columns of the site tables."""

from postsearch.core.tables import FLAG, INDEX, NUMBER, TEXT

# Of an accepted precursor; empty for the others
LOCALISED_SCHEMA = {
    "localised_peptidoform": TEXT.published(),
    "localised_modifications": TEXT,  # as `modifications`, with each at its best site, doubtful or not
}
SITE_SCHEMA = {
    "run": TEXT,
    "query": INDEX,
    "scan": INDEX,
    "sequence": TEXT,
    "modification": TEXT,  # Unimod's name, else the mass
    "position": INDEX,  # from 1; of the end residue for a terminal one
    "residue": TEXT,
    "site_score": NUMBER,
    "flr": NUMBER,
    "localised": FLAG,
    "alternatives": TEXT,  # positions, N-term or C-term, joined by `;`; empty for a localised site
    "protein_sites": TEXT,
    "evidence": TEXT,
    "terminus": TEXT,  # N-term or C-term, for a modification of the terminus itself
    "mass": NUMBER,
    "precursor": INDEX,
}
PROTEIN_SITE_SCHEMA = {
    "protein": TEXT,
    "position": INDEX,
    "residue": TEXT,
    "modification": TEXT,
    "site_score": NUMBER,
    "flr": NUMBER,
    "localised": FLAG,
    "psms": INDEX,
    "localised_psms": INDEX,
    "evidence": TEXT,  # this and the rest are of its best PSM
    "terminus": TEXT,
    "localised_peptidoform": TEXT,
    "protein_sites": TEXT,
    "run": TEXT,
    "scan": INDEX,
    "precursor": INDEX,
}
