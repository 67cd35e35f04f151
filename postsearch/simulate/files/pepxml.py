"""pepXML in the manner of a converted Mascot search, with targets and decoys ranked together."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from postsearch.chemistry.masses import PROTON, RESIDUE_MASS
from postsearch.chemistry.modifications import decode
from postsearch.simulate.design import ENZYMES
from postsearch.simulate.experiment import Simulation
from postsearch.simulate.files.plain import write_lines


def write_pepxml(path: Path, simulation: Simulation) -> Path:
    """Its `base_name` is `design.name`, so an mzML or MGF of that name is found beside it."""
    return write_lines(path, _lines(simulation))


def _lines(simulation: Simulation) -> Iterator[str]:
    search = simulation.search
    yield from _head(simulation)
    hits: list[list[Any]] = [[] for _ in range(len(search.queries))]
    for hit in search.hits.sort_values(["engine_score", "sequence"], ascending=False).itertuples():
        hits[hit.query_row].append(hit)
    for query in search.queries.sort_values("scan").itertuples():
        mass = (query.precursor_mz - PROTON) * query.charge
        yield (
            f'<spectrum_query spectrum={quoteattr(query.spectrum)} start_scan="{query.scan}" end_scan="{query.scan}" '
            f'precursor_neutral_mass="{mass:.6f}" assumed_charge="{query.charge}" index="{query.query}" '
            f'retention_time_sec="{query.retention_time}">\n<search_result>'
        )
        for rank, hit in enumerate(hits[query.Index], 1):
            yield from _hit(hit, rank, mass)
        yield "</search_result>\n</spectrum_query>"
    yield "</msms_run_summary>\n</msms_pipeline_analysis>"


def _head(simulation: Simulation) -> Iterator[str]:
    design, info = simulation.design, simulation.search.info
    enzyme, name = ENZYMES[design.enzyme], quoteattr(design.name)
    no_cut = ' no_cut="P"' if enzyme.blocked_by_proline else ""
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield "<!-- Simulated by postsearch: neither a real sample nor a real Mascot search -->"
    yield '<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML" summary_xml="">'
    yield f'<msms_run_summary base_name={name} raw_data_type="raw" raw_data=".mzML">'
    yield f'<sample_enzyme name="{design.enzyme}">'
    yield f'<specificity cut="{enzyme.residues}"{no_cut} sense="{"N" if enzyme.cuts_before else "C"}"/>'
    yield "</sample_enzyme>"
    yield (
        f'<search_summary base_name={name} search_engine="MASCOT" precursor_mass_type="monoisotopic" '
        'fragment_mass_type="monoisotopic" search_id="1">'
    )
    yield f'<search_database local_path={quoteattr(info.database)} type="AA"/>'
    for entry in info.modifications:
        yield (
            f'<aminoacid_modification aminoacid="{entry.site}" massdiff="{entry.mass:.6f}" '
            f'mass="{RESIDUE_MASS[entry.site] + entry.mass:.6f}" variable="{"N" if entry.fixed else "Y"}"/>'
        )
    parameters = {"TOL": design.precursor_ppm, "TOLU": "ppm", "ITOL": design.fragment_tolerance.da, "ITOLU": "Da"}
    parameters["PFA"] = 1
    yield from (f'<parameter name="{key}" value="{value}"/>' for key, value in parameters.items())
    yield "</search_summary>"


def _hit(hit: Any, rank: int, observed_mass: float) -> Iterator[str]:
    protein, *others = hit.proteins.split(";")
    yield (
        f'<search_hit hit_rank="{rank}" peptide="{hit.sequence}" peptide_prev_aa="{hit.previous_residue}" '
        f'peptide_next_aa="{hit.next_residue}" protein="{protein}" num_tot_proteins="{1 + len(others)}" '
        f'calc_neutral_pep_mass="{hit.calc_mass:.6f}" massdiff="{observed_mass - hit.calc_mass:+.6f}">'
    )
    yield from (f'<alternative_protein protein="{other}"/>' for other in others)
    if hit.modifications:
        yield "<modification_info>"
        for position, shift, _ in decode(hit.modifications):
            mass = RESIDUE_MASS[hit.sequence[position - 1]] + shift
            yield f'<mod_aminoacid_mass position="{position}" mass="{mass:.6f}"/>'
        yield "</modification_info>"
    yield f'<search_score name="ionscore" value="{hit.engine_score:.2f}"/>'
    yield f'<search_score name="identityscore" value="{hit.engine_threshold:.2f}"/>'
    yield f'<search_score name="expect" value="{hit.engine_expect:.6g}"/>\n</search_hit>'
