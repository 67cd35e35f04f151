"""Simulated runs on disk, and the command line called in this process."""

import sys
from functools import cache
from unittest.mock import patch

import pandas as pd
import pytest

from postsearch import cli
from postsearch.core.settings import Settings
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.planning import plan_runs
from postsearch.inputs.reading import CachedFiles
from postsearch.pipeline.per_run import link_plan
from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_mgf, write_pepxml


@cache
def simulated(name="a", seed=1, **design):
    return simulate(Design(name=name, **{"precursors": 60, "proteins": 80, **design}), seed)


def write_run(folder, name="a", seed=1, **design):
    """The paths of a pepXML and of the MGF beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    simulation = simulated(name, seed, **design)
    return write_pepxml(folder / f"{name}.pep.xml", simulation), write_mgf(folder / f"{name}.mgf", simulation)


def plan(*paths, **options):
    """Each run linked, the files that it is made of, and the warnings."""
    settings = Settings(**options)
    inputs = gather_inputs(paths, settings)
    with open_cache(settings) as store, Workers(settings, Progress(quiet=True)) as workers:
        plans = plan_runs(inputs, CachedFiles(store, workers, settings), settings)
        runs = [link_plan(one, settings)[0] for one in plans]
    used = [[*(search.stored.file.label for search in one.searches), *one.spectra] for one in plans]
    return runs, used, " ".join(inputs.warnings)


def command(*arguments):
    """The exit status of `postsearch ARGUMENTS`."""
    with patch.object(sys, "argv", ["postsearch", *map(str, arguments)]), pytest.raises(SystemExit) as ended:
        cli.main()
    return ended.value.code or 0


def read_tsv(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def tables(folder):
    """The bytes of every table of an output folder."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in (".tsv", ".parquet")}
