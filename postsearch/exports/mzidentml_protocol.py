"""The parts of an mzIdentML file that describe the software, the inputs and the thresholds."""

from collections.abc import Iterator
from urllib.parse import quote

from postsearch.confidence.summary import ConfidenceSummary
from postsearch.core.phrases import listed
from postsearch.core.search import SearchedModification
from postsearch.core.tolerance import Tolerance
from postsearch.core.version import __version__
from postsearch.exports import vocabulary as terms
from postsearch.exports.content import fdr_basis, searched_modifications
from postsearch.exports.markup import DALTONS, PPM, cv_param, element, modification_param, term_or_name, user_param
from postsearch.exports.peak_lists import input_named
from postsearch.exports.references import SpectrumSource
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import SearchRecord

_VOCABULARIES = {
    "PSI-MS": ("PSI-MS", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    "UNIMOD": ("UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    "UO": ("Unit Ontology", "http://purl.obolibrary.org/obo/uo.obo"),
}
_OWN_PART = (
    f"The choice of hits, the error rates, the sites and the protein groups are those of postsearch {__version__}."
)
_OWN_VERSION = user_param("postsearch:version", __version__)
_FIRST_ENGINE = {"analysisSoftware_ref": "engine_0"}


def database_names(searches: list[SearchRecord]) -> list[str]:
    return list(dict.fromkeys(info.database for info in searches))


def vocabularies_and_software(searches: list[SearchRecord]) -> str:
    """Listed software must have a PSI term, and postsearch has none. So it is stated as the engines' customisation."""
    vocabularies = [element("cv", id=key, fullName=name, uri=uri) for key, (name, uri) in _VOCABULARIES.items()]
    software = []
    for number, (engine, version) in enumerate(dict.fromkeys((info.engine, info.engine_version) for info in searches)):
        term = terms.ENGINES.get(terms.key_of(engine))
        name = element("SoftwareName", cv_param(term) if term else cv_param(terms.ANALYSIS_SOFTWARE, engine))
        children = name, f"<Customizations>{_OWN_PART}</Customizations>\n"
        software.append(
            element("AnalysisSoftware", *children, id=f"engine_{number}", name=engine, version=version or None)
        )
    return element("cvList", *vocabularies) + element("AnalysisSoftwareList", *software)


def missing_facts(searches: list[SearchRecord]) -> Iterator[str]:
    """What the standard asks for and the searches do not state, each as the end of a sentence."""
    if any(info.enzyme and info.missed_cleavages is None for info in searches):
        yield (
            "lacks the number of missed cleavages allowed, which the standard asks for and the search does not state. "
            "Pass the engine's DAT, pepXML or mzIdentML if it has one."
        )
    if unknown := [info.engine for info in searches if terms.key_of(info.engine) not in terms.ENGINES]:
        yield f"has no PSI term for {listed(unknown)}, which a strict validator will remark on."


def analyses(
    folder: OutputFolder,
    searches: list[SearchRecord],
    sources: list[SpectrumSource],
    with_proteins: bool,
    scores_sites: bool,
) -> str:
    """All searches make one final list, so there is one protocol, with the parameters of them all."""
    used = [element("InputSpectra", spectraData_ref=f"spectra_{number}") for number in range(len(sources))]
    databases = range(len(database_names(searches)))
    used += [element("SearchDatabaseRef", searchDatabase_ref=f"database_{number}") for number in databases]
    links = {"spectrumIdentificationProtocol_ref": "protocol", "spectrumIdentificationList_ref": "psms"}
    steps = [element("SpectrumIdentification", *used, id="identification", **links)]
    parameters = _search_parameters(folder, searches, scores_sites)
    protocols = [element("SpectrumIdentificationProtocol", *parameters, id="protocol", **_FIRST_ENGINE)]
    if with_proteins:
        psms = element("InputSpectrumIdentifications", spectrumIdentificationList_ref="psms")
        links = {"proteinDetectionProtocol_ref": "protein_protocol", "proteinDetectionList_ref": "proteins"}
        steps.append(element("ProteinDetection", psms, id="protein_detection", **links))
        confidence = folder.summary.confidence
        threshold = cv_param(terms.NO_THRESHOLD)
        if confidence.fdr:
            threshold = cv_param(terms.PROTEIN_FDR_THRESHOLD, confidence.fdr) + _fdr_basis(confidence, "proteins")
        children = element("AnalysisParams", _OWN_VERSION), element("Threshold", threshold)
        protocols.append(element("ProteinDetectionProtocol", *children, id="protein_protocol", **_FIRST_ENGINE))
    return element("AnalysisCollection", *steps) + element("AnalysisProtocolCollection", *protocols)


def inputs(folder: OutputFolder, searches: list[SearchRecord], sources: list[SpectrumSource]) -> str:
    parts = []
    for number, label in enumerate(dict.fromkeys(search.file for search in folder.summary.searches)):
        kind = _file_format(terms.RESULT_FORMATS.get(input_named(folder, label)[1], terms.TABLE_FORMAT))
        parts.append(element("SourceFile", kind, id=f"results_{number}", location=quote(label, errors="replace")))
    for number, name in enumerate(name or "unknown" for name in database_names(searches)):
        children = _file_format(terms.FASTA), element("DatabaseName", user_param(name))
        parts.append(element("SearchDatabase", *children, id=f"database_{number}", location=quote(name), name=name))
    for number, source in enumerate(sources):
        children = _file_format(source.file_format), element("SpectrumIDFormat", cv_param(source.id_format))
        location, name = quote(source.location, errors="replace"), source.location.rpartition("/")[2]
        parts.append(element("SpectraData", *children, id=f"spectra_{number}", location=location, name=name))
    return element("Inputs", *parts)


def _file_format(term: terms.Term) -> str:
    return element("FileFormat", cv_param(term))


def _search_parameters(folder: OutputFolder, searches: list[SearchRecord], scores_sites: bool) -> Iterator[str]:
    confidence = folder.summary.confidence
    masses = terms.PARENT_AVERAGE if all(info.average_masses for info in searches) else terms.PARENT_MONOISOTOPIC
    options = [user_param(f"postsearch:{name}", getattr(confidence, name)) for name in ("score", "stratify", "formula")]
    options.append(user_param("postsearch:error control", confidence.level_in_words()))
    yield element("SearchType", cv_param(terms.MS_MS_SEARCH))
    processing = terms.LOCALISATION_SCORING if scores_sites else terms.NO_SPECIAL_PROCESSING
    yield element("AdditionalSearchParams", cv_param(masses), cv_param(processing), _OWN_VERSION, *options)
    if modifications := searched_modifications(searches):
        yield element("ModificationParams", *map(_search_modification, modifications))
    if enzymes := {(info.enzyme, info.missed_cleavages): info for info in searches if info.enzyme}:
        described = [_enzyme(number, info) for number, info in enumerate(enzymes.values())]
        yield element("Enzymes", *described, independent=len(described) > 1 or None)
    yield _tolerance("FragmentTolerance", {info.fragment_tolerance for info in searches})
    yield _tolerance("ParentTolerance", {info.precursor_tolerance for info in searches})
    yield element("Threshold", *_thresholds(folder, searches, scores_sites))


def _thresholds(folder: OutputFolder, searches: list[SearchRecord], scores_sites: bool) -> Iterator[str]:
    confidence, settings = folder.summary.confidence, folder.settings
    if confidence.fdr is not None:
        # The peptides are cut at the same level, and the first rules of version 1.2 know only their term.
        yield from (cv_param(term, confidence.fdr) for term in (terms.PSM_FDR_THRESHOLD, terms.PEPTIDE_FDR_THRESHOLD))
        yield _fdr_basis(confidence, "psms")
    else:
        is_mascot = all(info.engine == "Mascot" for info in searches)
        significance = settings.reading.significance
        yield cv_param(terms.MASCOT_SIGNIFICANCE, significance) if is_mascot else cv_param(terms.NO_THRESHOLD)
        yield user_param("postsearch:significant or rank A; no FDR was estimated")
    if scores_sites:
        yield cv_param(terms.SITE_FLR, settings.flr)
        yield cv_param(terms.MASCOT_DELTA_THRESHOLD, settings.sites.mascot_delta)
        yield user_param("postsearch:SLIP threshold", settings.sites.slip)


def _fdr_basis(confidence: ConfidenceSummary, of: str) -> str:
    return user_param("postsearch:FDR basis", fdr_basis(confidence, of))


def _enzyme(number: int, info: SearchRecord) -> str:
    """Readers know an enzyme by its term or by its rule. The rule is left out where proline might be an exception."""
    term, rule = terms.ENZYMES.get(terms.key_of(info.enzyme)), ""
    if not term and info.cleaves_at and info.ignores_proline:
        rule = f"<SiteRegexp>(?{'' if info.cleaves_before else '&lt;'}=[{info.cleaves_at}])</SiteRegexp>\n"
    named = element("EnzymeName", term_or_name(term, info.enzyme))
    return element("Enzyme", rule, named, id=f"enzyme_{number}", missedCleavages=info.missed_cleavages)


def _search_modification(entry: SearchedModification) -> str:
    rule = terms.SPECIFICITIES.get((entry.terminus, entry.protein_end))
    residues = entry.site if len(entry.site) == 1 and "A" <= entry.site <= "Z" else "."
    children = element("SpecificityRules", cv_param(rule)) if rule else "", modification_param(entry.name)
    return element("SearchModification", *children, fixedMod=entry.fixed, massDelta=entry.mass, residues=residues)


def _tolerance(tag: str, stated: set[str]) -> str:
    """Nothing where the searches differ, or state none."""
    try:
        (tolerance,) = map(Tolerance.parse, stated)
    except ValueError:
        return ""
    value, unit = (tolerance.ppm, PPM) if tolerance.ppm else (tolerance.da, DALTONS)
    return element(tag, cv_param(terms.TOLERANCE_PLUS, value, **unit), cv_param(terms.TOLERANCE_MINUS, value, **unit))
