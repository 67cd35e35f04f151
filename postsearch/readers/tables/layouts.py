"""The engines' tables. A new engine is one more `Layout` here."""

from dataclasses import replace

from postsearch.readers.tables import maxquant, quirks
from postsearch.readers.tables.layout import Layout

_MASS = r"(?P<mass>[+-]?[0-9]*[.,]?[0-9]+)"
_FRAGGER_NOTATION = rf"(?:(?P<position>\d+)(?P<residue>[A-Z])|(?P<end>[NC])(?:-term)?)\({_MASS}\)"  # 5C(57.0215)
_COMET_NOTATION = rf"(?P<position>\d+)_[SV]_{_MASS}(?:_(?P<end>[NC]))?"  # 5_S_57.0215, 1_V_42.0106_n
# C3, N-Term or N-Term(Prot); a residue without a number is an unknown site
_THERMO_SITE = r"(?:(?P<end>[NC])-Term(?:\(Prot\))?|(?P<residue>[A-Z])(?P<position>\d+)|[A-Z](?:/[A-Z])*)"

MAXQUANT = Layout(
    format="MaxQuant msms.txt",
    engine="MaxQuant",
    signature=("Raw file", "Scan number", "Modified sequence", "Charge", "Score"),
    unless="Identified",  # msmsScans.txt
    columns={
        "run": "Raw file",
        "scan": "Scan number",
        "precursor": "Type",
        "charge": "Charge",
        "calc_mz": "m/z",
        "minutes": "Retention time",
        "intensity": "Precursor intensity",
        "peptide": "Modified sequence",
        "label_state": "Labeling state",
        "calc_mass": "Mass",
        "proteins": "Proteins",
        "decoy": "Reverse|Decoy",
    },
    scores=("Score",),
    features=("Delta score", "Number of matches", "Intensity coverage", "Peak coverage"),
    decoy_tag="REV__",
    usually_filtered=True,
    adjust=maxquant.adjust,
    adjust_columns=maxquant.ERROR_COLUMNS,
    advice="In MaxQuant set PSM FDR and Protein FDR to 1 and the minimum scores to 0 (Global parameters, "
    "Identification), and pass the new msms.txt with its Reverse rows.",
)
# The lists of fragments are long, so they are read only where they must show labels.
LABELLED_MAXQUANT = replace(
    MAXQUANT,
    signature=(*MAXQUANT.signature, maxquant.LABEL_MARKS),
    adjust_columns=(*maxquant.ERROR_COLUMNS, *maxquant.FRAGMENT_COLUMNS, maxquant.LABEL_MARKS),
)

SAGE = Layout(
    format="Sage table",
    engine="Sage",
    signature=("scannr", "peptide", "label", "charge", "calcmass", "hyperscore", "poisson"),
    columns={
        "run": "filename",
        "spectrum": "scannr",
        "charge": "charge",
        "mass": "expmass",
        "minutes": "rt",
        "peptide": "peptide",
        "calc_mass": "calcmass",
        "proteins": "proteins",
        "rank": "rank",
        "q_value": "spectrum_q|spectrum_fdr|q_value",
    },
    scores=("hyperscore",),
    features=(
        *("delta_next|delta_hyperscore", "delta_best", "poisson", "fragment_ppm|average_ppm", "matched_peaks"),
        *("longest_b", "longest_y", "longest_y_pct", "matched_intensity_pct", "scored_candidates"),
    ),
    adjust=quirks.sage,
    adjust_columns=("label",),
    advice="Run Sage with generate_decoys set to true, and pass results.sage.tsv as Sage wrote it.",
)

FRAGPIPE = Layout(
    format="FragPipe psm.tsv",
    engine="MSFragger",
    signature=("Spectrum", "Peptide", "Charge", "Assigned Modifications"),
    columns={
        "spectrum": "Spectrum",
        "charge": "Charge",
        "mz": "Observed M/Z",
        "mass": "Observed Mass|Experimental Mass",
        "seconds": "Retention",
        "peptide": "Peptide",
        "modifications": "Assigned Modifications",
        "offset_sites": "MSFragger Localization",
        "calc_mass": "Calculated Peptide Mass|Peptide Mass",
        "previous": "Prev AA",
        "next": "Next AA",
        "proteins": "Protein",
        "other_proteins": "Mapped Proteins",
        "description": "Protein Description",
        "start": "Protein Start",
        "decoy": "Is Decoy",
        "expect": "Expectation",
    },
    scores=("Hyperscore", "XCorr", "Expectation"),
    features=("Nextscore",),
    notation=_FRAGGER_NOTATION,
    protein_separator=",",
    usually_filtered=True,
    adjust=quirks.fragpipe,
    adjust_columns=("Calibrated Observed M/Z",),
    advice="Pass the .pepXML files that MSFragger wrote beside psm.tsv instead: they hold every match, decoys too.",
)

MSFRAGGER = Layout(
    format="MSFragger table",
    engine="MSFragger",
    signature=("scannum", "peptide", "charge", "modification_info", "hyperscore"),
    columns={
        "scan": "scannum",
        "charge": "charge",
        "mass": "precursor_neutral_mass",
        "minutes": "retention_time",
        "peptide": "peptide",
        "modifications": "modification_info",
        "offset_sites": "best_locs",
        "calc_mass": "calc_neutral_pep_mass",
        "previous": "peptide_prev_aa",
        "next": "peptide_next_aa",
        "proteins": "protein|proteins",
        "other_proteins": "alternative_proteins",
        "rank": "hit_rank",
        "expect": "expectscore",
    },
    scores=("hyperscore",),
    features=("nextscore", "num_matched_ions", "tot_num_ions"),
    notation=_FRAGGER_NOTATION,
    protein_separator="@@|;",
    fasta_headers=True,
    advice="Search a database with decoys (in FragPipe: Database, Add decoys), and pass MSFragger's whole table.",
)

TIDE = Layout(
    format="Crux table",
    engine="Crux",
    signature=("scan", "charge", "sequence", "spectrum precursor m/z|spectrum neutral mass"),
    columns={
        "run": "file",
        "scan": "scan",
        "charge": "charge",
        "mz": "spectrum precursor m/z",
        "mass": "spectrum neutral mass",
        "seconds": "retention time",
        "peptide": "sequence",
        "modifications": "modifications",
        "calc_mass": "peptide mass",
        "proteins": "protein id",
        "decoy": "target/decoy",
        "expect": "e-value",
        "pvalue": "combined p-value|exact p-value",
        "q_value": "tdc q-value|percolator q-value|mix-max q-value",
    },
    scores=("combined p-value", "exact p-value", "res-ev p-value", "xcorr score", "refactored xcorr"),
    features=(
        *("delta_cn", "delta_lcn", "sp score", "tailor score", "refactored xcorr", "res-ev score"),
        *("b/y ions matched", "b/y ions total", "b/y ions fraction", "distinct matches/spectrum"),
    ),
    notation=_COMET_NOTATION,
    ends_on_residues=True,
    protein_separator=",",
    adjust=quirks.crux,
    adjust_columns=("flanking aa",),
    advice="Run tide-search with --concat T, or add its decoy file with --decoys tide-search.decoy.txt.",
)

COMET = Layout(
    format="Comet table",
    engine="Comet",
    signature=("scan", "charge", "exp_neutral_mass", "plain_peptide|modified_peptide|peptide", "xcorr"),
    columns={
        "scan": "scan",
        "charge": "charge",
        "mass": "exp_neutral_mass",
        "seconds": "retention_time_sec",
        "peptide": "modified_peptide|peptide|plain_peptide",
        "modifications": "modifications",
        "calc_mass": "calc_neutral_mass",
        "previous": "prev_aa",
        "next": "next_aa",
        "proteins": "protein",
        "expect": "e-value",
    },
    scores=("xcorr",),
    features=("delta_cn", "sp_score", "sp_rank", "ions_matched", "ions_total"),
    notation=_COMET_NOTATION,
    protein_separator=",",
    adjust=quirks.comet,
    advice="Run Comet with decoy_search = 1, and pass its whole table.",
)

MS_AMANDA = Layout(
    format="MS Amanda table",
    engine="MS Amanda",
    signature=("Title", "Sequence", "Modifications", "Charge", "Amanda Score"),
    columns={
        "run": "Filename",
        "spectrum": "Title",
        "scan": "Scan Number",
        "charge": "Charge",
        "mz": "m/z",
        "seconds": "RT",
        "peptide": "Sequence",
        "modifications": "Modifications",
        "proteins": "Protein Accessions",
        "rank": "Rank",
    },
    scores=("Amanda Score",),
    features=("Nr of matched peaks", "number of considered fragment ions", "number of candidates"),
    notation=rf"{_THERMO_SITE}\((?P<name>[^|]*)\|{_MASS}\|\w+\)",  # C3(Carbamidomethyl|57.021464|fixed)
    adjust=quirks.ms_amanda,
    advice="Run MS Amanda with GenerateDecoy set to true in its settings, and pass its whole table.",
)

OMSSA = Layout(
    format="OMSSA csv",
    engine="OMSSA",
    signature=("Spectrum number", "Peptide", "E-value", "Mods", "Charge"),
    columns={
        "spectrum": "Filename/id",
        "position": "Spectrum number",
        "charge": "Charge",
        "mass": "Mass",
        "peptide": "Peptide",
        "modifications": "Mods",
        "calc_mass": "Theo Mass",
        "proteins": "Accession",
        "description": "Defline",
        "start": "Start",
        "expect": "E-value",
        "pvalue": "P-value",
    },
    scores=("E-value",),
    notation=r"(?P<name>[^,;]+):(?P<position>\d+)(?= *(?:[,;]|$))",  # oxidation of M:4
    ends_on_residues=True,
    adjust=quirks.omssa,
    advice="Search a database with decoys, and raise OMSSA's limit on the E-value: omssacl -he 1000.",
)

PEAKS = Layout(
    format="PEAKS csv",
    engine="PEAKS",
    signature=("Peptide", "-10lgP", "Mass", "m/z", "Scan"),
    unless="Protein Group|#Feature",  # the lists of peptides
    columns={
        "run": "Source File",
        "spectrum": "Scan",
        "charge": "z",
        "mz": "m/z",
        "minutes": "RT",
        "peptide": "Peptide",
        "calc_mass": "Mass",
        "proteins": "Accession",
        "decoy": "Decoy",
    },
    scores=("-10lgP",),
    ends_on_residues=True,
    protein_separator="[:;]",
    usually_filtered=True,
    adjust=quirks.peaks,
    advice="In PEAKS set the peptide -10lgP threshold to 0 and export the peptide-spectrum matches again, with "
    "decoys if your version offers that.",
)

PROTEOME_DISCOVERER = Layout(
    format="Proteome Discoverer PSMs",
    engine="Proteome Discoverer",
    signature=("Annotated Sequence|Sequence", "Modifications", "Charge", "m/z [Da]|MH+ [Da]"),
    columns={
        "run": "Spectrum File",
        "scan": "First Scan",
        "charge": "Charge",
        "mz": "m/z [Da]",
        "mh": "MH+ [Da]",
        "minutes": "RT [min]",
        "intensity": "Intensity",
        "peptide": "Annotated Sequence|Sequence",
        "modifications": "Modifications",
        "calc_mh": "Theo. MH+ [Da]",
        "proteins": "Protein Accessions|Master Protein Accessions|Protein Group Accessions",
        "engine": "Identifying Node Type|Identifying Node",
        "rank": "Rank|Search Engine Rank",
        "expect": "Expectation Value|Exp Value",
        "threshold": "Identity Relaxed|Identity Middle",
        "accepted": "Confidence|Confidence Level",
        "q_value": "Percolator q-Value|q-Value",
    },
    scores=("XCorr", "Ions Score|IonScore", "Amanda Score", "Byonic Score", "Hyperscore"),
    features=("DeltaScore", "DeltaCn", "Matched Ions", "Total Ions"),
    notation=rf"{_THERMO_SITE}\((?P<name>[^;]+)\)",  # K10(Label:13C(6))
    usually_filtered=True,
    advice="Proteome Discoverer leaves decoys out of its PSMs table. Pass the engine's own result instead, such as "
    "the Mascot DAT, or the .msf of version 1.4; or search the spectra again with an engine that reports decoys.",
)

# The first that matches a header is taken.
LAYOUTS = (
    LABELLED_MAXQUANT,
    MAXQUANT,
    SAGE,
    FRAGPIPE,
    MSFRAGGER,
    TIDE,
    COMET,
    MS_AMANDA,
    OMSSA,
    PEAKS,
    PROTEOME_DISCOVERER,
)
