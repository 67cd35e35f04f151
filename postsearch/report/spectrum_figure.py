"""One precursor's annotated spectra as an SVG, PDF or PNG file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, UNPLACED, decode
from postsearch.chemistry.peptides import encode_peptides
from postsearch.core.tolerance import Tolerance
from postsearch.report import details, ions, spectrum_axes
from postsearch.report.figure_file import figure_file, label_text
from postsearch.report.palette import MUTED
from postsearch.report.spectrum_axes import Trace
from postsearch.results.folder import OutputFolder

# In inches
_WIDTH, _LEFT, _RIGHT = 9.0, 0.7, 0.2
_HEADING, _SEQUENCE, _TAG, _SINGLE, _MIRRORED, _ERRORS, _MZ_AXIS, _MS3 = 0.65, 0.65, 0.3, 2.9, 3.9, 0.6, 0.5, 1.6


class AnnotatedPrecursor(NamedTuple):
    """One precursor, annotated with the hit that the tables show."""

    row: pd.Series
    peptide: ions.Peptide | None
    tag: details.DrawnTag | None
    missed: list[bool]  # for each mass of the tag, whether a conflicting hit lacks it
    ms2: list[Trace]
    ms3: list[Trace]


def draw_precursor(folder: OutputFolder, precursor: int, target: Path) -> None:
    annotated = annotate_precursor(folder, precursor)
    heights = _heights(annotated)
    with figure_file(target, _WIDTH, sum(heights.values())) as figure:
        axes = _stack_axes(figure, heights)
        _draw_heading(axes["heading"], annotated.row)
        _draw_ms2(axes, annotated)
        for number, trace in enumerate(annotated.ms3):
            spectrum_axes.draw_traces(axes[f"ms3 {number}"], [trace], spectrum_axes.mz_range([trace]))
            axes[f"ms3 {number}"].set_xlabel("m/z", style="italic")


def annotate_precursor(folder: OutputFolder, precursor: int) -> AnnotatedPrecursor:
    row = folder.precursors.iloc[precursor]
    tolerances = details.tolerances_of(folder.summary.runs[row["run_index"]], folder)
    peptide = peptide_of(row) if row["sequence"] else None
    tag = details.tag_of(row["rst"], row["rst_masses"], row["monoisotopic_mass"])
    conflicting = None if row["rst_verdict"] == "confirmed" else peptide
    missed = [
        measured and conflicting is not None and not ions.is_y_mass(conflicting, mass, tolerances[details.TAG])
        for mass, measured in (zip(tag.masses, tag.measured, strict=True) if tag else ())
    ]
    traces = _traces(folder, row, peptide, tolerances)
    ms2, ms3 = ([trace for trace in traces if (trace.kind == details.MS3) == wanted] for wanted in (False, True))
    return AnnotatedPrecursor(row, peptide, tag, missed, ms2, ms3)


def peptide_of(hit: pd.Series) -> ions.Peptide:
    encoded = encode_peptides(pd.Series([hit["sequence"]]), pd.Series([hit["modifications"]]))
    masses, losses = encoded.masses.tolist(), encoded.losses.tolist()
    return ions.Peptide(hit["sequence"], masses, losses, float(encoded.total_mass[0]), max(1, int(hit["charge"])))


def _traces(
    folder: OutputFolder, row: pd.Series, peptide: ions.Peptide | None, tolerances: dict[str, Tolerance]
) -> list[Trace]:
    spectra = details.scans_of(folder, np.array([row["precursor"]]))
    intact = np.split(details.intact_peaks(spectra, folder.precursors), spectra.offsets[1:-1])
    traces = []
    for index, facts in enumerate(spectra.table.to_dict("records")):
        kind = facts["kind"]
        scan = ions.Scan(*spectra.peaks(index), facts["activation"], facts["supplemental"], tolerances[kind])
        caption = kind + (f", scan {facts['scan']}" if facts["scan"] >= 0 else "")
        if kind == details.MS3:
            labels, what = _read_ms3(scan, facts, peptide, row["ms3_ions"])
            caption += what
        else:
            labels = ions.annotate(peptide, scan) if peptide else []
        traces.append(Trace(kind, caption, scan, intact[index], labels))
    return traces


def _read_ms3(
    scan: ions.Scan, facts: dict[str, Any], peptide: ions.Peptide | None, scored: str
) -> tuple[list[ions.Label], str]:
    isolated = f", of m/z {facts['precursor_mz']:.2f}" if np.isfinite(facts["precursor_mz"]) else ""
    if facts["is_sps"] or peptide is None:
        return [], isolated + ": a reporter-ion scan" * facts["is_sps"]
    ion, labels = ions.annotate_ms3(peptide, scan, facts["precursor_mz"], scored)
    return labels, f"{isolated}: " + (
        f"{ion.text}, {ions.piece_of(peptide, ion).sequence}" if ion else "no ion of this hit"
    )


def _heights(annotated: AnnotatedPrecursor) -> dict[str, float]:
    """From the top. A name that starts with `gap` gets no axes."""
    heights = {"heading": _HEADING, "sequence": _SEQUENCE * bool(annotated.peptide), "tag": _TAG * bool(annotated.tag)}
    heights["ms2"] = _MIRRORED if len(annotated.ms2) > 1 else _SINGLE
    heights |= {"gap errors": 0.1, "errors": _ERRORS} if annotated.peptide else {}
    heights["gap"] = _MZ_AXIS
    for number in range(len(annotated.ms3)):
        heights |= {f"ms3 {number}": _MS3, f"gap {number}": _MZ_AXIS}
    return {name: height for name, height in heights.items() if height}


def _stack_axes(figure: Any, heights: dict[str, float]) -> dict[str, Any]:
    total = sum(heights.values())
    bottoms = total - np.cumsum(list(heights.values()))
    return {
        name: figure.add_axes((_LEFT / _WIDTH, bottom / total, 1 - (_LEFT + _RIGHT) / _WIDTH, height / total))
        for (name, height), bottom in zip(heights.items(), bottoms, strict=True)
        if not name.startswith("gap")
    }


def _draw_heading(axes: Any, row: pd.Series) -> None:
    status = details.statuses(pd.DataFrame([row])).iloc[0]
    facts = [
        f"m/z {row['precursor_mz']:.4f}" + (f", {row['charge']}+" if row["charge"] else ""),
        status,
        f"q = {row['q_value']:.2g}" if np.isfinite(row["q_value"]) else "",
        f"rank {row['rank']}" if row["rank"] else f"class {row['class']}" if row["class"] else "",
        f"S = {row['s_score']:.0f}" if np.isfinite(row["s_score"]) else "",
        f"RST: {row['rst_verdict']}" if row["rst_verdict"] not in ("", "none") else "",
        label_text(row["proteins"], 50),
    ]
    axes.set_axis_off()
    axes.text(0, 0.62, label_text(row["peptidoform"] or "No hit", 80), fontsize=10.5, weight="bold")
    axes.text(0, 0.34, "  ·  ".join(filter(None, facts)))
    axes.text(0, 0.1, label_text(f"{row['run']}: {row['spectrum']}", 135), color=MUTED, fontsize=7.5)


def _draw_ms2(axes: dict[str, Any], annotated: AnnotatedPrecursor) -> None:
    limits = spectrum_axes.mz_range(annotated.ms2, annotated.tag)
    spectrum_axes.draw_traces(axes["ms2"], annotated.ms2, limits)
    if annotated.tag:
        spectrum_axes.draw_tag(axes["tag"], axes["ms2"], annotated.tag, annotated.missed)
    if annotated.peptide:
        positions = {each.position for each in decode(annotated.row["modifications"])} - {UNPLACED}
        modified = sorted(-1 if position == C_TERM else max(position - 1, 0) for position in positions)
        spectrum_axes.draw_sequence(axes["sequence"], annotated.peptide.sequence, modified, annotated.ms2)
        spectrum_axes.draw_errors(axes["errors"], annotated.ms2, limits)
        axes["ms2"].tick_params(labelbottom=False)
    axes["errors" if annotated.peptide else "ms2"].set_xlabel("m/z", style="italic")
