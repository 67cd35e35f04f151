"""Large experiments made of many copies of a small one, as plain pepXML and MGF.

Copies stay distinct, so that no cache or dictionary profits from them. Each has its own scan numbers and noise on
its peaks, and its own order of every peptide's first residues, which keeps the mass and most of the fragments.
"""

import gzip
import re
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, islice, permutations
from math import factorial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postsearch.core.settings import Settings
from postsearch.core.spectra import CAD, Spectra, concatenate_spectra, take_spectra
from postsearch.readers.formats import read_spectra
from postsearch.results.mgf import write_mgf
from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_pepxml

HITS_PER_SPECTRUM = 5
# Both are high-resolution HCD, and together they average about 150 peaks.
REAL_RUNS = ("hek_hcd", "shew_qe")
PAIRS = Design(precursors=5000, proteins=5000, fragmentation="CAD+ECD", noise_peaks=85)

_QUERY = re.compile(r"<spectrum_query ([^>]*)>(.*?)</spectrum_query>", re.DOTALL)
_HIT = re.compile(r'(<search_hit [^>]*?peptide=")([A-Z]+)(".*?</search_hit>)', re.DOTALL)
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_MZ_NOISE, _INTENSITY_NOISE = 1e-6, 0.05


class Hit(NamedTuple):
    before: str
    sequence: str
    after: str
    movable: list[int]  # unmodified residues, but for the last


class Query(NamedTuple):
    attributes: dict[str, str]
    hits: list[Hit]


@dataclass
class Template:
    header: str
    queries: list[Query]
    spectra: Spectra  # row for row with the queries


def real_template(data: Path, work: Path) -> Template:
    parts = []
    for name in REAL_RUNS:
        with gzip.open(data / "bench" / name / f"{name}.pep.xml.gz", "rt", encoding="utf-8") as stream:
            spectra = read_spectra(data / "bench" / name / f"{name}.mgf.gz", Settings())
            spectra.table["activation"] = CAD
            parts.append(_template(stream.read(), spectra, only_full=True))
    queries = [query for part in parts for query in part.queries]
    return Template(parts[0].header, queries, concatenate_spectra([part.spectra for part in parts]))


def paired_template(data: Path, work: Path) -> Template:
    simulation = simulate(PAIRS)
    path = write_pepxml(work / "template.pep.xml", simulation)
    template = _template(path.read_text(encoding="utf-8"), simulation.spectra, only_full=False)
    path.unlink()
    return template


TEMPLATES: dict[str, Callable[[Path, Path], Template]] = {"real": real_template, "paired": paired_template}


def scaled_experiment(kind: str, spectra: int, runs: int, data: Path, work: Path) -> Path:
    """The folder of this experiment, which is written unless an earlier call left it."""
    folder = work / f"{kind}-{spectra}-in-{runs}"
    if not folder.is_dir():
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        template, copies = TEMPLATES[kind](data, work), count()
        for run in range(runs):
            _write_run(partial, f"run{run + 1:02}", template, spectra // runs, copies)
        partial.rename(folder)
    return folder


def _template(text: str, spectra: Spectra, only_full: bool) -> Template:
    queries = []
    for attributes, body in _QUERY.findall(text):
        hits = [_hit(*parts) for parts in _HIT.findall(body)[:HITS_PER_SPECTRUM]]
        if len(hits) == HITS_PER_SPECTRUM or not only_full:
            queries.append(Query(dict(_ATTRIBUTE.findall(attributes)), hits))
    row_of_scan = {scan: row for row, scan in enumerate(spectra.table["scan"])}
    rows = [row_of_scan[int(query.attributes["start_scan"])] for query in queries]
    return Template(text[: text.index("<spectrum_query")], queries, take_spectra(spectra, np.array(rows)))


def _hit(before: str, sequence: str, after: str) -> Hit:
    modified = {int(position) - 1 for position in re.findall(r'position="(\d+)"', after)}
    return Hit(before, sequence, after, [place for place in range(len(sequence) - 1) if place not in modified])


def _write_run(folder: Path, name: str, template: Template, size: int, copies: Iterator[int]) -> None:
    header = re.sub(r'base_name="[^"]*"', f'base_name="{name}"', template.header).replace('".mzML"', '".mgf"')
    piece = folder / "piece.mgf"
    with (
        (folder / f"{name}.pep.xml").open("w", encoding="utf-8", newline="\n") as results,
        (folder / f"{name}.mgf").open("wb") as peaks,
    ):
        results.write(header)
        for first in range(0, size, len(template.queries)):
            copy, length = next(copies), min(len(template.queries), size - first)
            spectra = _copy_spectra(take_spectra(template.spectra, np.arange(length)), name, first, copy)
            write_mgf(piece, spectra)
            peaks.write(piece.read_bytes())
            for scan, query, title in zip(count(first + 1), template.queries, spectra.table["title"].tolist()):
                results.write(_copy_query(query, scan, title, copy))
        results.write("</msms_run_summary>\n</msms_pipeline_analysis>\n")
    piece.unlink()


def _copy_spectra(spectra: Spectra, name: str, first: int, copy: int) -> Spectra:
    generator, table = np.random.default_rng(copy), spectra.table
    scans = np.arange(first + 1, first + 1 + len(table))
    methods = np.where(table["activation"] == CAD, "HCD", "ECD")
    rows = zip(scans, table["charge"], methods, strict=True)
    titles = [f"{name}.{scan}.{scan}.{charge} {method}" for scan, charge, method in rows]
    return replace(
        spectra,
        table=table.assign(scan=scans, title=titles),
        mz=spectra.mz * generator.normal(1, _MZ_NOISE, len(spectra.mz)),
        intensity=(spectra.intensity * generator.lognormal(0, _INTENSITY_NOISE, len(spectra.mz))).round(2),
    )


def _copy_query(query: Query, scan: int, title: str, copy: int) -> str:
    renamed = {"spectrum": title.split()[0], "spectrumNativeID": title, "start_scan": scan, "end_scan": scan}
    attributes = " ".join(f'{key}="{value}"' for key, value in (query.attributes | renamed | {"index": scan}).items())
    hits = "".join(f"   {hit.before}{_reordered(hit, copy)}{hit.after}\n" for hit in query.hits)
    return f" <spectrum_query {attributes}>\n  <search_result>\n{hits}  </search_result>\n </spectrum_query>\n"


def _reordered(hit: Hit, copy: int) -> str:
    letters, order = list(hit.sequence), _permutation(copy, min(len(hit.movable), 8))
    for place, source in zip(hit.movable, order, strict=False):
        letters[place] = hit.sequence[hit.movable[source]]
    return "".join(letters)


@cache
def _permutation(number: int, length: int) -> list[int]:
    """Counted so that the early ones move only the first few places."""
    order = next(islice(permutations(range(length)), number % factorial(length), None))
    return [length - 1 - place for place in reversed(order)]
