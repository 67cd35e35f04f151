"""mzTab 1.0, of mode Summary and type Identification: the accepted proteins and PSMs."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from postsearch.core.search import SearchedModification
from postsearch.core.version import __version__
from postsearch.exports import content
from postsearch.exports import vocabulary as terms
from postsearch.exports.references import SpectrumSource, provide_peak_lists, spectrum_references
from postsearch.exports.sites import Site, site_verdicts, sites_of, with_localised_sites
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import SearchRecord

_PSM_SCORES = {
    "score": terms.PSM_SCORE,
    "q_value": terms.PSM_Q_VALUE,
    "pep": terms.PSM_PEP,
    "engine_expect": terms.PSM_EXPECT,
}
_PROTEIN_SCORES = {"score": terms.GROUP_SCORE, "q_value": terms.GROUP_Q_VALUE}
_PSM_EXTRAS = (
    *("peptidoform", "run", "spectrum", "scan", "engine_score", "stratum"),
    *("class", "rank", "s_score", "rst_verdict", "localised_peptidoform"),
)
_PROTEIN_EXTRAS = ("peptides", "unshared_peptides", "psms")
_PSM_HEADER = (
    *("sequence", "PSM_ID", "accession", "unique", "database", "database_version", "search_engine"),
    *(f"search_engine_score[{number + 1}]" for number in range(len(_PSM_SCORES))),
    *("modifications", "retention_time", "charge", "exp_mass_to_charge", "calc_mass_to_charge", "spectra_ref"),
    *("pre", "post", "start", "end", *(f"opt_global_{name}" for name in _PSM_EXTRAS)),
)
_PROTEIN_HEADER = (
    *("accession", "description", "taxid", "species", "database", "database_version", "search_engine"),
    *(f"best_search_engine_score[{number + 1}]" for number in range(len(_PROTEIN_SCORES))),
    *("ambiguity_members", "modifications", *(f"opt_global_{name}" for name in _PROTEIN_EXTRAS)),
)
_PSM_COLUMNS = [
    *("sequence", "modifications", "search", "retention_time", "charge", "precursor_mz"),
    *("precursor", *_PSM_SCORES, *_PSM_EXTRAS),
]


def write(path: Path, folder: OutputFolder) -> list[str]:
    searches = folder.summary.searches
    sources, of_hits = references = spectrum_references(folder, folder.psms)
    spectra_refs = "ms_run[" + (of_hits["source"] + 1).astype("str") + "]:" + of_hits["spectrum_id"]
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(_line("MTD", entry) for entry in _metadata(folder, searches, sources))
        if folder.summary.counts.proteins:
            stream.write("\n" + _line("PRH", _PROTEIN_HEADER))
            stream.writelines(_line("PRT", row) for row in _protein_rows(folder, searches))
        stream.write("\n" + _line("PSH", _PSM_HEADER))
        stream.writelines(_line("PSM", row) for row in _psm_rows(folder, searches, spectra_refs.array))
    return provide_peak_lists(path, folder, references)


def _line(prefix: str, values: Iterable[Any]) -> str:
    return "\t".join([prefix, *map(_cell, values)]) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value if value == "-" else content.one_cell(value).strip() or "null"
    return "null" if value is None or math.isnan(value) else str(value).replace("inf", "INF")


def _param(term: terms.Term, value: Any = "") -> str:
    label = "MS" if term.accession.startswith("MS:") else term.accession.partition(":")[0]
    name, value = (re.sub(r"[,\[\]|]", " ", str(text)) for text in (term.name, value))
    return f"[{label}, {term.accession}, {name}, {value}]"


def _engine(name: str, version: str = "") -> str:
    return _param(terms.ENGINES.get(terms.key_of(name), terms.Term("", name)), version)


def _metadata(
    folder: OutputFolder, searches: list[SearchRecord], sources: list[SpectrumSource]
) -> Iterator[tuple[str, str]]:
    confidence = folder.summary.confidence
    level = confidence.fdr
    outcome = (
        f"accepted at {confidence.level_in_words()}" if level else "listed without an FDR estimate, for want of decoys"
    )
    yield from {"mzTab-version": "1.0.0", "mzTab-mode": "Summary", "mzTab-type": "Identification"}.items()
    yield "description", f"Identifications that postsearch {outcome}"
    software = [("postsearch", __version__), *dict.fromkeys((info.engine, info.engine_version) for info in searches)]
    for number, (name, version) in enumerate(software, 1):
        yield f"software[{number}]", _engine(name, version)
        if number == 1 and level:
            for setting, (of, noun) in enumerate((("psms", "PSM"), ("proteins", "Protein")), 1):
                yield f"software[1]-setting[{setting}]", f"{noun} FDR basis = {content.fdr_basis(confidence, of)}"
    for kind, scores in (("protein", _PROTEIN_SCORES), ("psm", _PSM_SCORES)):
        for number, term in enumerate(scores.values(), 1):
            yield f"{kind}_search_engine_score[{number}]", _param(term)
    if level:
        yield "false_discovery_rate", f"{_param(terms.PSM_FDR, level)}|{_param(terms.GROUP_FDR, level)}"
    modifications = content.searched_modifications(searches)
    yield from _searched("fixed_mod", [m for m in modifications if m.fixed], terms.NO_FIXED_MODIFICATIONS)
    yield from _searched("variable_mod", [m for m in modifications if not m.fixed], terms.NO_VARIABLE_MODIFICATIONS)
    for number, source in enumerate(sources, 1):
        yield f"ms_run[{number}]-format", _param(source.file_format)
        yield f"ms_run[{number}]-location", "file:///" + quote(source.location, errors="replace")
        yield f"ms_run[{number}]-id_format", _param(source.id_format)


def _searched(key: str, entries: list[SearchedModification], none: terms.Term) -> Iterator[tuple[str, str]]:
    if not entries:
        yield f"{key}[1]", _param(none)
    for number, entry in enumerate(entries, 1):
        accession = _modification_id(entry.name, entry.mass)
        yield f"{key}[{number}]", _param(terms.Term(accession, entry.name or accession))
        yield f"{key}[{number}]-site", entry.site
        scope = "Protein" if entry.protein_end else "Any"
        yield f"{key}[{number}]-position", f"{scope} {entry.terminus}" if entry.terminus else "Anywhere"


def _modification_id(name: str, mass: float) -> str:
    return content.unimod_accession(name) or f"CHEMMOD:{mass:+.6f}"


def _protein_rows(folder: OutputFolder, searches: list[SearchRecord]) -> Iterator[list[Any]]:
    groups, databases = folder.table("proteins"), {info.database for info in searches}
    database = databases.pop() if len(databases) == 1 else None
    engines = "|".join(map(_engine, dict.fromkeys(info.engine for info in searches)))
    for group in () if groups is None else content.records(groups):
        first, *others = group["proteins"].split(";")
        yield [
            *(first, folder.descriptions.get(first), None, None, database, None, engines),
            *(group[name] for name in _PROTEIN_SCORES),
            *(",".join(others), None, *(group[name] for name in _PROTEIN_EXTRAS)),
        ]


def _psm_rows(folder: OutputFolder, searches: list[SearchRecord], spectra_refs: Any) -> Iterator[list[Any]]:
    """As the format asks, a PSM has a row for each of its proteins, all with one PSM_ID: its row in psms.tsv."""
    links = content.protein_links(folder, folder.psms)
    counts = np.bincount(links["hit"], minlength=len(folder.psms)).tolist()
    links_in_turn = content.records(links[["accession", "previous_residue", "next_residue", "start", "end"]])
    localised = with_localised_sites(folder.psms)
    psms = localised.assign(peptidoform=folder.psms["peptidoform"], localised_peptidoform=localised["peptidoform"])
    psms = psms[_PSM_COLUMNS].assign(calc_mz=content.calculated_mz(psms), spectra_ref=spectra_refs)
    engines, verdicts = [_engine(info.engine) for info in searches], site_verdicts(folder)
    for row, (hit, count) in enumerate(zip(content.records(psms), counts, strict=True)):
        modifications = ",".join(map(_site, sites_of(hit | {"peptidoform": hit["localised_peptidoform"]}, verdicts)))
        hit["scan"] = hit["scan"] if hit["scan"] >= 0 else None
        for link in islice(links_in_turn, count):
            span = (link["start"], link["end"]) if link["start"] > 0 else (None, None)
            yield [
                *(hit["sequence"], row + 1, link["accession"], int(count == 1), searches[hit["search"]].database, None),
                *(engines[hit["search"]], *(hit[name] for name in _PSM_SCORES), modifications, hit["retention_time"]),
                *(hit["charge"] or None, hit["precursor_mz"], hit["calc_mz"], hit["spectra_ref"]),
                *(link["previous_residue"], link["next_residue"], *span, *(hit[name] for name in _PSM_EXTRAS)),
            ]


def _site(site: Site) -> str:
    """`3-UNIMOD:21`; in doubt `3|4-UNIMOD:21`, the best position first, or `null-UNIMOD:21` if it may be anywhere."""
    positions = "|".join(map(str, (site.position, *site.alternatives))) if site.is_sure or site.alternatives else "null"
    return f"{positions}-{_modification_id(site.modification.name, site.modification.mass)}"
