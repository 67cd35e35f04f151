"""The parts of an mzIdentML file that describe the software, the inputs and the thresholds."""

from collections.abc import Iterator
from urllib.parse import quote

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchedModification
from postsearch.core.tolerance import Tolerance
from postsearch.core.version import __version__
from postsearch.exports import vocabulary as terms
from postsearch.exports.content import searched_modifications
from postsearch.exports.markup import DALTONS, PPM, cv_param, element, modification_param, term_or_name, user_param
from postsearch.exports.references import SpectrumSource, input_named
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import SearchRecord

_VOCABULARIES = {
    "PSI-MS": ("PSI-MS", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    "UNIMOD": ("UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    "UO": ("Unit Ontology", "http://purl.obolibrary.org/obo/uo.obo"),
}
_TERMINI = {N_TERM_SITE: terms.AT_N_TERMINUS, C_TERM_SITE: terms.AT_C_TERMINUS}


def database_names(searches: list[SearchRecord]) -> list[str]:
    return list(dict.fromkeys(info.database for info in searches))


def vocabularies_and_software(searches: list[SearchRecord]) -> str:
    vocabularies = [element("cv", id=key, fullName=name, uri=uri) for key, (name, uri) in _VOCABULARIES.items()]
    own_name = element("SoftwareName", cv_param(terms.CUSTOM_SOFTWARE, "postsearch"))
    software = [element("AnalysisSoftware", own_name, id="postsearch", name="postsearch", version=__version__)]
    for number, (engine, version) in enumerate(dict.fromkeys((info.engine, info.engine_version) for info in searches)):
        name = element("SoftwareName", term_or_name(terms.ENGINES.get(terms.key_of(engine)), engine))
        software.append(element("AnalysisSoftware", name, id=f"engine_{number}", name=engine, version=version or None))
    return element("cvList", *vocabularies) + element("AnalysisSoftwareList", *software)


def analyses(
    folder: OutputFolder, searches: list[SearchRecord], sources: list[SpectrumSource], with_proteins: bool
) -> str:
    """All searches make one final list, so there is one protocol, with the parameters of them all."""
    used = [element("InputSpectra", spectraData_ref=f"spectra_{number}") for number in range(len(sources))]
    databases = range(len(database_names(searches)))
    used += [element("SearchDatabaseRef", searchDatabase_ref=f"database_{number}") for number in databases]
    links = {"spectrumIdentificationProtocol_ref": "protocol", "spectrumIdentificationList_ref": "psms"}
    steps = [element("SpectrumIdentification", *used, id="identification", **links)]
    parameters = _search_parameters(folder, searches)
    protocols = [
        element("SpectrumIdentificationProtocol", *parameters, id="protocol", analysisSoftware_ref="postsearch")
    ]
    if with_proteins:
        psms = element("InputSpectrumIdentifications", spectrumIdentificationList_ref="psms")
        links = {"proteinDetectionProtocol_ref": "protein_protocol", "proteinDetectionList_ref": "proteins"}
        steps.append(element("ProteinDetection", psms, id="protein_detection", **links))
        level = folder.summary.confidence.fdr
        threshold = cv_param(terms.PROTEIN_FDR_THRESHOLD, level) if level else cv_param(terms.NO_THRESHOLD)
        protocols.append(
            element(
                "ProteinDetectionProtocol",
                element("Threshold", threshold),
                id="protein_protocol",
                analysisSoftware_ref="postsearch",
            )
        )
    return element("AnalysisCollection", *steps) + element("AnalysisProtocolCollection", *protocols)


def inputs(folder: OutputFolder, searches: list[SearchRecord], sources: list[SpectrumSource]) -> str:
    parts = []
    for number, label in enumerate(dict.fromkeys(search.file for search in folder.summary.searches)):
        kind = _file_format(terms.FILE_FORMATS.get(input_named(folder, label)[1], terms.TEXT_FORMAT))
        parts.append(element("SourceFile", kind, id=f"results_{number}", location=quote(label, errors="replace")))
    for number, name in enumerate(name or "unknown" for name in database_names(searches)):
        children = _file_format(terms.FASTA), element("DatabaseName", user_param(name))
        parts.append(element("SearchDatabase", *children, id=f"database_{number}", location=quote(name), name=name))
    for number, source in enumerate(sources):
        children = _file_format(source.file_format), element("SpectrumIDFormat", cv_param(source.id_format))
        location = quote(source.path.name, errors="replace")
        parts.append(
            element("SpectraData", *children, id=f"spectra_{number}", location=location, name=source.path.name)
        )
    return element("Inputs", *parts)


def _file_format(term: terms.Term) -> str:
    return element("FileFormat", cv_param(term))


def _search_parameters(folder: OutputFolder, searches: list[SearchRecord]) -> Iterator[str]:
    confidence = folder.summary.confidence
    masses = terms.PARENT_AVERAGE if all(info.average_masses for info in searches) else terms.PARENT_MONOISOTOPIC
    options = [user_param(f"postsearch:{name}", getattr(confidence, name)) for name in ("score", "stratify", "formula")]
    options.append(user_param("postsearch:error control", confidence.level_in_words()))
    yield element("SearchType", cv_param(terms.MS_MS_SEARCH))
    yield element("AdditionalSearchParams", cv_param(masses), *options)
    if modifications := searched_modifications(searches):
        yield element("ModificationParams", *map(_search_modification, modifications))
    if enzymes := list(dict.fromkeys(info.enzyme for info in searches if info.enzyme)):
        names = [element("EnzymeName", term_or_name(terms.ENZYMES.get(terms.key_of(name)), name)) for name in enzymes]
        listed = [element("Enzyme", name, id=f"enzyme_{number}") for number, name in enumerate(names)]
        yield element("Enzymes", *listed, independent=len(listed) > 1 or None)
    yield _tolerance("FragmentTolerance", {info.fragment_tolerance for info in searches})
    yield _tolerance("ParentTolerance", {info.precursor_tolerance for info in searches})
    if confidence.fdr is not None:
        yield element("Threshold", cv_param(terms.PSM_FDR_THRESHOLD, confidence.fdr))
    else:
        yield element("Threshold", user_param("postsearch:significant or rank A; no FDR was estimated"))


def _search_modification(entry: SearchedModification) -> str:
    rules = [element("SpecificityRules", cv_param(_TERMINI[entry.site]))] if entry.site in _TERMINI else []
    residues = entry.site if len(entry.site) == 1 and "A" <= entry.site <= "Z" else "."
    children = [*rules, modification_param(entry.name)]
    return element("SearchModification", *children, fixedMod=entry.fixed, massDelta=entry.mass, residues=residues)


def _tolerance(tag: str, stated: set[str]) -> str:
    """Nothing where the searches differ, or state none."""
    try:
        (tolerance,) = map(Tolerance.parse, stated)
    except ValueError:
        return ""
    value, unit = (tolerance.ppm, PPM) if tolerance.ppm else (tolerance.da, DALTONS)
    return element(tag, cv_param(terms.TOLERANCE_PLUS, value, **unit), cv_param(terms.TOLERANCE_MINUS, value, **unit))
