"""Every name that a user's script could rely on, found by running each command through the public interface.

`fixtures/released-names.json` is what this found in release 1.0.0. Add a later release's names; remove none.
"""

import dataclasses
import inspect
import json

import pyarrow.parquet as pq
from typer.main import get_command

import postsearch
from postsearch.cli import app
from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_mgf, write_pepxml

# Their keys are names of steps, features, ion groups or files, which depend on the data.
KEYED_BY_DATA = {"timings", "weights", "groups", "peak_lists"}


def public_names(stored, work):
    """Lists of names by where they stand. `stored` is fixtures/format-1, and `work` an empty folder."""
    simulation = simulate(Design(precursors=200, proteins=80, fragmentation="CAD+ECD", ms3_share=0.3), 1)
    search = write_pepxml(work / "simulated.pep.xml", simulation)
    spectra = write_mgf(work / "simulated.mgf", simulation)
    # Every accession with a 1 counts as entrapment, so that the summary has that part too.
    result = postsearch.run(search, work / "run", entrapment_tag="1", export="mzid,mztab,pin,ssl,xlsx", quiet=True)
    for command, *inputs in (("triage", spectra), ("compare", stored / "output", work / "run")):
        app([command, *map(str, inputs), "--out", str(work / command), "--quiet"], standalone_mode=False)
    names = option_names() | python_names(result, stored)
    for folder in (work / "run", work / "triage", work / "compare"):
        names |= output_names(folder)
    return names


def option_names():
    program = get_command(app)
    return {
        f"options of {name}": [option for one in command.params for option in (*one.opts, *one.secondary_opts)]
        for name, command in {"postsearch": program, **program.commands}.items()
    }


def python_names(result, stored):
    spectra = postsearch.read_spectra(stored / "simulated.mgf")
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {
        "postsearch": [name for name in postsearch.__all__ if hasattr(postsearch, name)],
        **{
            f"parameters of {function.__name__}": list(inspect.signature(function).parameters)
            for function in (postsearch.run, postsearch.read_results, postsearch.read_spectra)
        },
        "Result": list(fields),
        **{f"Result.{name}": list(value) for name, value in fields.items() if name != "out"},
        "read_results()": list(postsearch.read_results(stored / "simulated.pep.xml")),
        "read_spectra().table": list(spectra.table),
    }


def output_names(folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    return {
        f"{folder.name}/": sorted(path.name for path in folder.iterdir() if path.is_file()),
        f"{folder.name}/summary.json": list(dict.fromkeys(keys_in(summary))),
        **{f"{folder.name}/{path.name}": pq.read_schema(path).names for path in folder.glob("*.parquet")},
        **{
            f"{folder.name}/{path.name}": path.read_text("utf-8").partition("\n")[0].split("\t")
            for path in sorted(folder.glob("*.tsv"))
        },
    }


def keys_in(value, prefix=""):
    """Dotted paths, such as `settings.linking.pair_scans`. The summary holds every setting."""
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            if key not in KEYED_BY_DATA:
                yield from keys_in(item, f"{prefix}{key}.")
