"""What a pin says of each row's spectrum and precursor. Writers use these columns freely, so each is checked."""

import re

import numpy as np
import pandas as pd

from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.core.search import SearchInfo
from postsearch.readers.pin.table import Table, column_key
from postsearch.readers.spectrum_ids import parse_ids

_CHARGE = r"(?:is|precursor|assumed|spectrum)?(?:charge|z)(?:state)?"
_ONE_CHARGE = re.compile(rf"{_CHARGE}([0-9]{{1,3}})(?:ormore|plus)?")
_ANY_CHARGE = re.compile(rf"{_CHARGE}(?:n|other)?")
# file_scan_charge_rank, as Comet and Crux name a row, or file.scan.scan.charge_rank, as MSFragger does
_CHARGE_IN_ID = r"^.*[._]\d+[._](\d{1,2})_-?\d+$"
_TIME = re.compile(
    r"(?:rt|rettime|retentiontime|scanstarttime)(?:in)?(?:(?P<minutes>min(?:utes)?)|(?P<seconds>s|sec|seconds))?"
)
_WRITE_MINUTES = ("Sage", "MSFragger")


def describe_spectra(table: Table) -> pd.DataFrame:
    """Each row's `spectrum`, `native_id` and `scan`; and a `spectrum_key` that the rows of one spectrum share."""
    texts = table.columns["scan"]
    names = table.columns.get("id", pd.Series("", texts.index, dtype="str"))
    is_number = texts.str.fullmatch(r"\d{1,15}")
    said = None if is_number.all() else parse_ids(texts)
    scan = texts.astype("int64").to_numpy() if said is None else np.maximum(said["scan"], said["number"]).to_numpy()
    if said is not None:
        is_number = said["number"] >= 0
        is_silent = (scan < 0) & (said["position"] < 0) & (said["native_id"] == "")
        for row in np.flatnonzero((texts == "") | (is_silent & (is_number.mean() > 0.5)))[:1]:
            raise table.refusal(row, f"ScanNr names no spectrum: {quote(texts.iloc[row])}")
    elif _names_other_scans(names, scan):
        texts, said, is_number = names, parse_ids(names), ~is_number
        scan = said["scan"].to_numpy()
    else:
        return pd.DataFrame({"spectrum": names, "native_id": "", "scan": scan, "spectrum_key": scan})
    by_scan = said["source"] + "/" + pd.Series(scan).astype("str")
    key = said["native_id"].where(said["native_id"] != "", by_scan.where(scan >= 0, texts))
    columns = {"spectrum": names.where(is_number, texts), "native_id": said["native_id"], "scan": scan}
    return pd.DataFrame({**columns, "position": said["position"], "spectrum_key": key.factorize()[0]})


def _names_other_scans(names: pd.Series, scan: np.ndarray) -> bool:
    """Some converters only count the rows in ScanNr, and keep the spectrum's id in SpecId."""
    step = 1 + len(names) // 1000
    said = parse_ids(names.iloc[::step])
    names_all = ((said["scan"] >= 0) | (said["native_id"] != "")).all()
    return bool(names_all and (said["scan"] != scan[::step]).mean() > 0.5)


def take_times(table: Table, info: SearchInfo) -> dict[str, object]:
    """The queries' time columns. A time is no evidence for a hit, so it leaves the table's features."""
    found = {name: match for name in table.features if (match := _TIME.fullmatch(column_key(name)))}
    times = [(table.features.pop(name), match) for name, match in found.items()]
    for values, match in times:
        if (values > 0).any() and not (values < -1).any() and np.nanmax(values) > 1:
            in_minutes = match["minutes"] or (info.engine in _WRITE_MINUTES and not match["seconds"])
            seconds = np.where(values >= 0, values, np.nan) * (60 if in_minutes else 1)
            return {"retention_time": seconds, "time_lacks_unit": not (in_minutes or match["seconds"])}
    return {}


def read_charges(table: Table, info: SearchInfo, spectrum: pd.Series) -> np.ndarray:
    """Each row's charge: from a column of charges, one-hot columns or the row's name; 0 where none tells."""
    charge = np.zeros(len(table.lines))
    for name, values in table.features.items():
        if match := _ONE_CHARGE.fullmatch(column_key(name)):
            charge[values == 1] = int(match[1])
    for name, values in table.features.items():
        if _ANY_CHARGE.fullmatch(column_key(name)):
            is_whole = (values >= 1) & (values % 1 == 0)
            if (is_whole & (values <= limits.MAX_CHARGE) | (values == 0) | np.isnan(values)).mean() < 0.9:
                info.warnings.append(f"The column {name} holds no charges, and was not used for them.")
            elif np.nanmax(values, initial=0) > 1 or (values == 1).all():  # else a flag
                charge = np.where(is_whole, values, charge)
    if "id" in table.columns and not charge.all():
        named = (charge == 0) & table.columns["id"].str.match(_CHARGE_IN_ID).to_numpy(bool)
        charge[named] = table.columns["id"][named].str.replace(_CHARGE_IN_ID, r"\1", regex=True).astype("int64")
    if not charge.all():
        in_title = parse_ids(spectrum)["charge"]
        charge = np.where((charge == 0) & (in_title <= limits.MAX_CHARGE), in_title, charge)
    for row in np.flatnonzero(charge > limits.MAX_CHARGE)[:1]:
        raise table.refusal(row, f"the charge {charge[row]:g} is past the limit of {limits.MAX_CHARGE}")
    return charge.astype(np.int64)
