"""Recognising the CAD file and the ExD file of one run."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import CAD, EXD
from postsearch.linking.activation import activation_in_name, without_activation
from postsearch.linking.neighbours import acquisition_order
from postsearch.linking.pairing import cad_partners
from postsearch.readers.source import run_name

_PAIRED_SHARE = 0.3  # of the smaller file's scans


Key = TypeVar("Key")


class ScanFile(NamedTuple):
    """A spectrum file, or a result file that holds its spectra."""

    name: str
    searched_activation: str
    scans: Callable[[], pd.DataFrame]


def find_paired_files(files: Mapping[Key, ScanFile], settings: LinkingSettings) -> list[tuple[Key, Key]]:
    """Files of one method each, whose names differ only in it or which are the only two, and whose scans pair."""
    if len(files) < 2 or not settings.pair:
        return []
    kinds = {key: _only_activation(file) for key, file in files.items()}
    cad_files, exd_files = ([key for key, kind in kinds.items() if kind == wanted] for wanted in (CAD, EXD))
    stems = {key: without_activation(run_name(file.name)) for key, file in files.items()}
    only_two = len(cad_files) == len(exd_files) == 1
    pairs = []
    for exd in exd_files:
        for cad in cad_files:
            if (only_two or stems[cad] == stems[exd]) and _scans_pair(files[cad], files[exd], settings):
                cad_files.remove(cad)
                pairs.append((cad, exd))
                break
    return pairs


def _only_activation(file: ScanFile) -> str:
    scans = file.scans()
    stated = set(scans["activation"][scans["ms_level"] == 2].unique())
    if stated == {""}:
        return file.searched_activation or activation_in_name(file.name) or CAD
    return stated.pop() if len(stated) == 1 else ""


def _scans_pair(cad: ScanFile, exd: ScanFile, settings: LinkingSettings) -> bool:
    tables = [
        scans.assign(file=number, order=acquisition_order(scans), activation=kind)
        for number, (scans, kind) in enumerate(((cad.scans(), CAD), (exd.scans(), EXD)))
    ]
    scans = pd.concat(tables, ignore_index=True)
    pairs = np.count_nonzero(cad_partners(scans, np.ones(len(scans), bool), settings) >= 0)
    return bool(pairs >= max(1, _PAIRED_SHARE * min(map(len, tables))))
