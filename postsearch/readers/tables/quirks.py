"""What some engines' tables need beyond the names of their columns."""

import re
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from postsearch.core import limits
from postsearch.readers.chimeric import further_ions, is_unmeasured
from postsearch.readers.columns import split_protein_labels
from postsearch.readers.tables.layout import Table


def sage(table: Table) -> None:
    """`label` marks decoys, and in a chimeric search a later rank is a further peptide of the scan."""
    label = table.numbers_in("label")
    table.block.require(np.abs(label) == 1, table.find("label"), "is neither 1 for a target nor -1 for a decoy")
    table.put("decoy", pd.array(["false", "true"], dtype="str").take((label < 0).astype(int)))
    rank = table.numbers("rank", whole=True)
    behind_best = table.numbers_in("delta_best")
    if ((rank > 1) & (behind_best == 0)).any():
        score = table.block.numbers(table.find("hyperscore"))
        spectrum = score.groupby([table.text("run"), table.text("spectrum")]).ngroup().to_numpy()
        further, observed = further_ions(spectrum, rank, behind_best, score.to_numpy()), table.numbers("mass")
        table.put("mass", np.where(is_unmeasured(further, observed, table.numbers("calc_mass")), np.nan, observed))
        table.put("further_ion", further)
        table.put("rank", np.where(further > 0, 1, rank))


def fragpipe(table: Table) -> None:
    """`Spectrum File` names a pepXML, so the run comes from `Spectrum`, which is run.scan.scan.charge."""
    dotted = r"^(.+)\.\d+\.\d+\.\d+$"
    spectrum = table.text("spectrum")
    table.put("run", spectrum.str.replace(dotted, r"\1", regex=True).where(spectrum.str.match(dotted), ""))
    calibrated = table.numbers_in("Calibrated Observed M/Z")
    table.put("mz", np.where(calibrated > 0, calibrated, table.numbers("mz", 0, limits.MAX_MZ)))


def crux(table: Table) -> None:
    flanks = table.block.text(table.find("flanking aa"))
    table.put("previous", flanks.str.slice(0, 1))
    table.put("next", flanks.str.slice(1, 2))


def comet(table: Table) -> None:
    """The line above the header holds the version, the run, the date and the database."""
    for cells in table.titles:
        if cells and cells[0].startswith("CometVersion"):
            version, run, _, database = [*cells, "", "", ""][:4]
            table.info.engine_version = version.removeprefix("CometVersion").strip()
            table.info.database = PureWindowsPath(database.strip()).name
            table.put("run", run.strip())


def ms_amanda(table: Table) -> None:
    for cells in table.titles:
        if version := re.match(r"#version: *(\S+)", "".join(cells)):
            table.info.engine_version = version[1]


def omssa(table: Table) -> None:
    """`Defline` starts with the real accession, and any decoy tag, unless the database was indexed by accession."""
    stated, defline = table.text("proteins"), table.text("description")
    accession, description = split_protein_labels(defline)
    is_inside = np.array([part in whole for part, whole in zip(stated.tolist(), accession.tolist(), strict=True)], bool)
    is_in_defline = (stated.str.fullmatch(r"BL_ORD_ID:\d+|0") | is_inside) & (defline != "")
    table.put("proteins", accession.where(is_in_defline, stated))
    table.put("description", description.where(is_in_defline, defline))


def peaks(table: Table) -> None:
    """`F1:3166` is a fraction and a scan. `A(sub G)` is an A where the database has G."""
    spectrum = table.text("spectrum")
    scan = spectrum.str.extract(r"^F\d+:(\d{1,15})$")[0].astype("float64")
    if scan.notna().any():
        table.put("scan", scan)
    if "run" not in table:
        fraction = spectrum.str.extract(r"^(F\d+):")[0]
        table.put("run", (table.info.run + "-" + fraction).fillna("").astype("str"))
    table.rewrite("peptide", r"\((?:sub [A-Z]|ins|del [A-Z]+)\)")
