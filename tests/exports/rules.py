"""The MUST rules of mzIdentML 1.2 that bear on what postsearch writes, from the PSI's mapping and validator."""

import gzip
import re
from collections import Counter
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lxml import etree

PSIMS = Path(find_spec("psims").origin).parent

# Each such element needs a term that descends from one of these; a term after `=` must be there itself.
NEEDED_TERMS = [
    ("SoftwareName", "1001456"),
    ("SearchType", "=1001083"),
    ("AdditionalSearchParams", "1002489"),
    ("SpecificityRules", "1001056"),
    *((tolerance, term) for tolerance in ("ParentTolerance", "FragmentTolerance") for term in ("=1001412", "=1001413")),
    ("SpectrumIdentificationProtocol/Threshold", "1001153 1001302 =1001494 1002363 1002573 1002701 1002703"),
    ("SpectrumIdentificationProtocol/Threshold", "1001153 1001302 =1001494 =1001448"),  # the first mapping file
    ("ProteinDetectionProtocol/Threshold", "1001153 1001302 =1001494 =1001447"),
    ("SourceFile/FileFormat", "1001040"),
    ("SearchDatabase/FileFormat", "1001347"),
    ("SpectraData/FileFormat", "1000560"),
    ("SpectraData/SpectrumIDFormat", "1000767 1001529"),
    ("ProteinDetectionList", "=1002404"),
    ("ProteinAmbiguityGroup", "=1002415"),
    ("ProteinDetectionHypothesis", "1001101"),
]
WITH_LOCALISATION = [
    ("SpectrumIdentificationProtocol/Threshold", "1002555"),
    ("SpectrumIdentificationItem", "1001143 1001968 1002538 1002549 1002555"),
]
SITE_TERMS = ("MS:1002506", "MS:1002507", "MS:1002537")
SITE_SCORE = re.compile(r"(\d+):\d+\.\d+:(\d+(?:\|\d+)*):(true|false)")


@cache
def vocabulary():
    """The name and the parents of each current term, by accession."""
    text = gzip.decompress((PSIMS / "controlled_vocabulary" / "vendor" / "psi-ms.obo.gz").read_bytes()).decode()
    stanzas = (stanza for stanza in text.replace("\\!", "!").split("\n\n") if "is_obsolete: true" not in stanza)
    found = ((re.search(r"(?m)^id: (\S+)\nname: (.+)$", stanza), stanza) for stanza in stanzas)
    return {head[1]: (head[2], re.findall(r"(?m)^is_a: (\S+)", stanza)) for head, stanza in found if head}


@cache
def ancestors(accession):
    parents = vocabulary().get(accession, ("", []))[1]
    return frozenset(parents).union(*map(ancestors, parents))


@cache
def schema():
    return etree.XMLSchema(etree.parse(PSIMS / "validation" / "xsd" / "mzIdentML1.2.0.xsd"))


def find(parent, path):
    return parent.findall(".//" + "/".join("{*}" + name for name in path.split("/")))


def terms_of(element):
    return [term.get("accession") for term in element.iterchildren("{*}cvParam")]


def broken_rules(path):
    """The rules that a file breaks, by name. One that is not valid by the schema raises."""
    document = etree.parse(path)
    schema().assertValid(document)
    return {*_missing_terms(document), *_peptide_faults(document), *_result_faults(document), *_group_faults(document)}


def _has_localisation(document):
    return "MS:1002491" in terms_of(find(document, "AdditionalSearchParams")[0])


def _missing_terms(document):
    for path, allowed in NEEDED_TERMS + WITH_LOCALISATION * _has_localisation(document):
        for element in find(document, path):
            own = terms_of(element)
            lineage = set().union(*map(ancestors, own))
            if not any(f"MS:{n[1:]}" in own if n[0] == "=" else f"MS:{n}" in lineage for n in allowed.split()):
                yield f"the term of {path}"
    for element in find(document, "Modification") + find(document, "SearchModification"):
        if not any(term.startswith("UNIMOD:") or "MS:1001471" in ancestors(term) for term in terms_of(element)):
            yield "the term of a modification"
    if any(enzyme.get("missedCleavages") is None for enzyme in find(document, "Enzyme")):
        yield "missed cleavages"


def _peptide_faults(document):
    sequences = {each.get("id"): each.findtext("{*}PeptideSequence") for each in find(document, "Peptide")}
    proteins = {each.get("id"): each.findtext("{*}Seq") for each in find(document, "DBSequence")}
    for evidence in find(document, "PeptideEvidence"):
        if evidence.get("start") is None or evidence.get("end") is None:
            yield "start and end"
            continue
        start, end, peptide = (
            int(evidence.get("start")),
            int(evidence.get("end")),
            sequences[evidence.get("peptide_ref")],
        )
        protein = proteins[evidence.get("dBSequence_ref")]
        is_there = not protein or protein[start - 1 : end].replace("I", "L") == peptide.replace("I", "L")
        if start < 1 or end - start + 1 != len(peptide) or not is_there:
            yield "a right start and end"


def _result_faults(document):
    spectra = Counter(
        (r.get("spectraData_ref"), r.get("spectrumID")) for r in find(document, "SpectrumIdentificationResult")
    )
    if max(spectra.values()) > 1:
        yield "one result a spectrum"
    peptide_of = {each.get("id"): each.get("peptide_ref") for each in find(document, "PeptideEvidence")}
    locations = {
        (peptide.get("id"), index.get("value")): index.getparent().get("location")
        for peptide in find(document, "Peptide")
        for index in peptide.iterfind("*/{*}cvParam[@accession='MS:1002504']")
    }
    for item in find(document, "SpectrumIdentificationItem"):
        peptide = item.get("peptide_ref")
        if {peptide_of[each.get("peptideEvidence_ref")] for each in find(item, "PeptideEvidenceRef")} != {peptide}:
            yield "evidence for the hit's own peptide"
        for term in item.iterchildren("{*}cvParam"):
            if term.get("accession") in SITE_TERMS:
                score = SITE_SCORE.fullmatch(term.get("value"))
                if not (score and locations.get((peptide, score[1])) in score[2].split("|")):
                    yield "a site score that fits its modification"


def _group_faults(document):
    groups = find(document, "ProteinAmbiguityGroup")
    for group in groups:
        roles = [set(terms_of(each)) for each in find(group, "ProteinDetectionHypothesis")]
        if any(len(own & {"MS:1002401", "MS:1002402"}) != 1 for own in roles):
            yield "leading or non-leading"
        if ["MS:1002401" in own for own in roles if "MS:1002403" in own] != [True]:
            yield "one leading representative"
    for count in document.iterfind(".//{*}cvParam[@accession='MS:1002404']"):
        if int(count.get("value")) != len(groups):
            yield "the count of proteins"
