"""Running postsearch, and localising its PSMs again with some of them or of their scans changed."""

from collections.abc import Iterable
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from postsearch.commands import run as stages
from postsearch.confidence.sites.tables import site_tables
from postsearch.core.search import SearchInfo
from postsearch.core.settings.loading import load_settings
from postsearch.core.spectra import take_spectra
from postsearch.evidence.sites.localise import Sources, localise
from postsearch.evidence.sites.scans import link_psms
from postsearch.results.folder import OutputFolder

LEVELS = (0.01, 0.05)


def run(inputs: Iterable[Path], out: Path, **options: object) -> OutputFolder:
    """A default run, without the time for its report and leads."""
    with patch.multiple(stages, write_report=lambda _: None, write_leads=lambda *_: 0):
        stages.run_experiment(list(inputs), out, load_settings(jobs=1, quiet=True, cache=False, **options))
    return OutputFolder(out)


def localise_again(folder: OutputFolder, psms: pd.DataFrame, info: SearchInfo, activation: str = "") -> pd.DataFrame:
    """The site table of these PSMs of a folder with one run, from the scans of one activation or from all."""
    psms = psms.sort_values("precursor", ignore_index=True)
    spectra, record = folder.spectra(psms["precursor"]), folder.summary.runs[0]
    if activation:
        spectra = take_spectra(spectra, np.flatnonzero(spectra.table["activation"] == activation))
    linked = link_psms(psms, spectra, (record.cad_tolerance, record.exd_tolerance, record.ms3_tolerance))
    found = localise(psms, info, Sources(lambda _: linked, folder.hits), folder.settings)
    return site_tables(psms, found, folder.settings).sites


def calls(sites: pd.DataFrame) -> dict[str, int]:
    """Of sites with the column `wrong`: how many there are at each level, and how many of those are wrong."""
    counts = {"sites": len(sites), "wrong": sites["wrong"].sum()}
    for level in LEVELS:
        listed = sites["flr"] <= level
        counts |= {f"at {level:.0%}": listed.sum(), f"wrong at {level:.0%}": sites["wrong"][listed].sum()}
    return counts
