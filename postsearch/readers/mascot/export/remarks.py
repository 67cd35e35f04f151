"""What a user must know about the limits of an export, and how to make a better one."""

import numpy as np
import pandas as pd

from postsearch.core.phrases import counted
from postsearch.core.search import SearchInfo
from postsearch.readers.mascot.export.content import Export
from postsearch.readers.numbers import parse_number

UNKNOWN_KIND = (
    "The database holds decoys, and {count:,} matches in the export have no protein, so they could be targets or "
    'decoys. They are left out. An export in the format "Mascot DAT File" has their proteins.'
)
_PROTEINS_ONLY = (
    "{name} holds only the matches of the proteins that Mascot reported{ranks}. For all of them, with the spectra, "
    'export in the format "Mascot DAT File"; or tick "Unassigned queries" and "MS/MS Peak lists".'
)
_PERCOLATOR = (
    "{name} was rescored by Percolator, so its scores and expect values are Percolator's error probabilities, and "
    "nothing is learned from them. Export it with Percolator switched off to have Mascot's own."
)
_MAY_BE_DECOYS = (
    "{name} has neither protein descriptions nor counts of decoys, so it cannot be told from Mascot's decoy export. "
    "It is taken to hold targets; if it is the decoy export, pass it with --decoys."
)
_ADD_DECOYS = (
    "For an FDR of this list, open the decoy report in Mascot, export it with the same options, and pass both files."
)


def add_remarks(export: Export, info: SearchInfo, hits: pd.DataFrame, has_descriptions: bool) -> None:
    if export.is_set("percolate"):
        info.score_name, info.filtered = "Percolator score", True
    if info.only_decoys:
        return
    info.warnings += export.warnings
    name, counts = export.path.name, _own_figures(export)
    if export.is_set("percolate"):
        info.warnings.append(_PERCOLATOR.format(name=name))
    if not export.has_unassigned:
        without_best = int((hits.groupby("query")["engine_rank"].min() > 1).sum())
        ranks = f", and lacks the best match of {counted(without_best, 'query', 'queries')}" if without_best else ""
        info.warnings.append(_PROTEINS_ONLY.format(name=name, ranks=ranks))
    if counts:
        info.advice_without_decoys = f"{name} has only counts of decoys. {counts} {_ADD_DECOYS}"
    elif export.is_set("decoy") and not has_descriptions:
        info.advice_without_decoys = _MAY_BE_DECOYS.format(name=name)
    elif export.is_set("decoy"):
        info.advice_without_decoys = f"{name} leaves out the decoys that were searched. {_ADD_DECOYS}"


def _own_figures(export: Export) -> str:
    figures = []
    for kind in ("identity", "homology"):
        targets, decoys = (parse_number(export.parameters.get(f"num{of}hitsabove{kind}")) for of in ("", "decoy"))
        if np.isfinite(targets + decoys):
            rate = f" ({decoys / targets:.1%})" if targets else ""
            figures.append(
                f"{counted(int(decoys), 'decoy')} to {counted(int(targets), 'target')}{rate} above the {kind} threshold"
            )
    level = parse_number(export.parameters.get("sigthreshold"))
    at_level = f" at p < {level:g}" if np.isfinite(level) else ""
    if not figures:
        return ""
    return f"Mascot's own figure, for its whole search{at_level} and not for this list, is {', and '.join(figures)}."
