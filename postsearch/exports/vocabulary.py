"""The terms of the PSI-MS vocabulary that the exports use. A test holds them to the copy that psims ships."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    accession: str
    name: str


ANALYSIS_SOFTWARE = Term("MS:1001456", "analysis software")
NO_SPECIAL_PROCESSING = Term("MS:1002495", "no special processing")
MS_MS_SEARCH = Term("MS:1001083", "ms-ms search")
PARENT_MONOISOTOPIC = Term("MS:1001211", "parent mass type mono")
PARENT_AVERAGE = Term("MS:1001212", "parent mass type average")
TOLERANCE_PLUS = Term("MS:1001412", "search tolerance plus value")
TOLERANCE_MINUS = Term("MS:1001413", "search tolerance minus value")
FASTA = Term("MS:1001348", "FASTA format")

UNKNOWN_MODIFICATION = Term("MS:1001460", "unknown modification")
SPECIFICITIES = {  # by the terminus, and whether it is the protein's
    ("N-term", False): Term("MS:1001189", "modification specificity peptide N-term"),
    ("C-term", False): Term("MS:1001190", "modification specificity peptide C-term"),
    ("N-term", True): Term("MS:1002057", "modification specificity protein N-term"),
    ("C-term", True): Term("MS:1002058", "modification specificity protein C-term"),
}
NO_FIXED_MODIFICATIONS = Term("MS:1002453", "No fixed modifications searched")
NO_VARIABLE_MODIFICATIONS = Term("MS:1002454", "No variable modifications searched")
PROFORMA = Term("MS:1003169", "proforma peptidoform sequence")

LOCALISATION_SCORING = Term("MS:1002491", "modification localization scoring")
MODIFICATION_INDEX = Term("MS:1002504", "modification index")
SITE_SCORE = Term("MS:1002506", "modification position score")
SITE_FLR_SCORE = Term("MS:1002507", "modification rescoring:false localization rate")
SITE_FLR = Term("MS:1002380", "false localization rate")
MASCOT_DELTA = Term("MS:1002537", "MD-Score")
MASCOT_DELTA_THRESHOLD = Term("MS:1002558", "MD-Score threshold")

PSM_SCORE = Term("MS:1001143", "PSM-level search engine specific statistic")
PSM_Q_VALUE = Term("MS:1002354", "PSM-level q-value")
PSM_PEP = Term("MS:1002351", "PSM-level local FDR")
PSM_EXPECT = Term("MS:1002353", "PSM-level e-value")
PSM_FDR = Term("MS:1002350", "PSM-level global FDR")
PSM_FDR_THRESHOLD = Term("MS:1002260", "PSM:FDR threshold")
PEPTIDE_FDR_THRESHOLD = Term("MS:1001448", "pep:FDR threshold")
MASCOT_SIGNIFICANCE = Term("MS:1001316", "Mascot:SigThreshold")
NO_THRESHOLD = Term("MS:1001494", "no threshold")

PROTEIN_DESCRIPTION = Term("MS:1001088", "protein description")
PROTEIN_FDR_THRESHOLD = Term("MS:1001447", "prot:FDR threshold")
GROUP_SCORE = Term("MS:1002368", "search engine specific score for protein groups")
GROUP_Q_VALUE = Term("MS:1002373", "protein group-level q-value")
GROUP_FDR = Term("MS:1002369", "protein group-level global FDR")
GROUP_PASSES = Term("MS:1002415", "protein group passes threshold")
GROUP_COUNT = Term("MS:1002404", "count of identified proteins")
LEADING_PROTEIN = Term("MS:1002401", "leading protein")
NON_LEADING_PROTEIN = Term("MS:1002402", "non-leading protein")
GROUP_REPRESENTATIVE = Term("MS:1002403", "group representative")

SPECTRUM_TITLE = Term("MS:1000796", "spectrum title")
SCAN_START_TIME = Term("MS:1000016", "scan start time")
PEAK_LIST_SCANS = Term("MS:1000797", "peak list scans")

THERMO_ID = Term("MS:1000768", "Thermo nativeID format")
MZML_ID = Term("MS:1001530", "mzML unique identifier")
SCAN_ID = Term("MS:1000776", "scan number only nativeID format")
INDEX_ID = Term("MS:1000774", "multiple peak list nativeID format")
QUERY_ID = Term("MS:1001528", "Mascot query number")

TEXT_FORMAT = Term("MS:1001369", "text format")
FILE_FORMATS = {
    "mzML": Term("MS:1000584", "mzML format"),
    "mzXML": Term("MS:1000566", "ISB mzXML format"),
    "MGF": Term("MS:1001062", "Mascot MGF format"),
    "ms2": Term("MS:1001466", "MS2 format"),
    "pkl": Term("MS:1000565", "Micromass PKL format"),
    "dta": Term("MS:1000613", "DTA format"),
}
FORMATS_BY_EXTENSION = {f".{name.lower()}": term for name, term in FILE_FORMATS.items()}
TABLE_FORMAT = Term("MS:1000914", "tab delimited text format")
RESULT_FORMATS = {
    "Mascot DAT": Term("MS:1001199", "Mascot DAT format"),
    "Mascot MSR": Term("MS:1001107", "data stored in database"),
    "mzTab": Term("MS:1002601", "mzTab"),
    "pepXML": Term("MS:1001421", "pepXML format"),
    "mzIdentML": Term("MS:1002073", "mzIdentML format"),
}

# The keys below are names as `key_of` reduces them.
ENGINES = {
    "mascot": Term("MS:1001207", "Mascot"),
    "sequest": Term("MS:1001208", "SEQUEST"),
    "comet": Term("MS:1002251", "Comet"),
    "xtandem": Term("MS:1001476", "X!Tandem"),
    "omssa": Term("MS:1001475", "OMSSA"),
    "msgf": Term("MS:1002048", "MS-GF+"),
    "msfragger": Term("MS:1003014", "MSFragger"),
    "myrimatch": Term("MS:1001585", "MyriMatch"),
    "proteinprospector": Term("MS:1002043", "ProteinProspector"),
    "spectrummill": Term("MS:1000687", "Spectrum Mill for MassHunter Workstation"),
    "andromeda": Term("MS:1002337", "Andromeda"),
    "maxquant": Term("MS:1001583", "MaxQuant"),
    "byonic": Term("MS:1002261", "Byonic"),
    "metamorpheus": Term("MS:1002826", "MetaMorpheus"),
    "msamanda": Term("MS:1002336", "Amanda"),
    "peaks": Term("MS:1001946", "PEAKS Studio"),
    "peptideshaker": Term("MS:1002458", "PeptideShaker"),
    "phenyx": Term("MS:1001209", "Phenyx"),
    "prolucid": Term("MS:1002596", "ProLuCID"),
    "proteomediscoverer": Term("MS:1000650", "Proteome Discoverer"),
    "sage": Term("MS:1004007", "Sage"),
    "spectrast": Term("MS:1001477", "SpectraST"),
    "tide": Term("MS:1002575", "Tide"),
}
ENGINE_SCORES = {
    ("mascot", "ionscore"): Term("MS:1001171", "Mascot:score"),
    ("mascot", "score"): Term("MS:1001171", "Mascot:score"),
    ("msgf", "specevalue"): Term("MS:1002052", "MS-GF:SpecEValue"),
    ("andromeda", "score"): Term("MS:1002338", "Andromeda:score"),
    ("metamorpheus", "score"): Term("MS:1002827", "MetaMorpheus:score"),
    ("prolucid", "xcorr"): Term("MS:1002534", "ProLuCID:xcorr"),
    ("spectrummill", "smscore"): Term("MS:1001572", "SpectrumMill:Score"),
    ("sequest", "xcorr"): Term("MS:1001155", "SEQUEST:xcorr"),
    ("comet", "xcorr"): Term("MS:1002252", "Comet:xcorr"),
    ("xtandem", "hyperscore"): Term("MS:1001331", "X!Tandem:hyperscore"),
    ("myrimatch", "mvh"): Term("MS:1001589", "MyriMatch:MVH"),
    ("proteinprospector", "score"): Term("MS:1002044", "ProteinProspector:score"),
    ("proteinprospector", "ionscore"): Term("MS:1002044", "ProteinProspector:score"),
}
ENGINE_EXPECTS = {
    "mascot": Term("MS:1001172", "Mascot:expectation value"),
    "comet": Term("MS:1002257", "Comet:expectation value"),
    "xtandem": Term("MS:1001330", "X!Tandem:expect"),
    "msgf": Term("MS:1002053", "MS-GF:EValue"),
    "omssa": Term("MS:1001328", "OMSSA:evalue"),
    "proteinprospector": Term("MS:1002045", "ProteinProspector:expectation value"),
}
ENZYMES = {  # without Lys-N, whose term is too new for Debian's ProteoWizard
    "trypsin": Term("MS:1001251", "Trypsin"),
    "trypsinp": Term("MS:1001313", "Trypsin/P"),
    "lysc": Term("MS:1001309", "Lys-C"),
    "lyscp": Term("MS:1001310", "Lys-C/P"),
    "argc": Term("MS:1001303", "Arg-C"),
    "aspn": Term("MS:1001304", "Asp-N"),
    "chymotrypsin": Term("MS:1001306", "Chymotrypsin"),
    **dict.fromkeys(("gluc", "glutamylendopeptidase"), Term("MS:1001917", "glutamyl endopeptidase")),
    "aspnambic": Term("MS:1001305", "Asp-N_ambic"),
    "cnbr": Term("MS:1001307", "CNBr"),
    "formicacid": Term("MS:1001308", "Formic_acid"),
    "pepsina": Term("MS:1001311", "PepsinA"),
    "trypchymo": Term("MS:1001312", "TrypChymo"),
    "v8de": Term("MS:1001314", "V8-DE"),
    "v8e": Term("MS:1001315", "V8-E"),
    "nocleavage": Term("MS:1001955", "no cleavage"),
    **dict.fromkeys(("none", "nonspecific", "unspecificcleavage"), Term("MS:1001956", "unspecific cleavage")),
}


def key_of(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
