"""Identifications on real runs, beside the counts of other tools. Each run's prior is fitted without it.

python -m benchmarks.identifications [--data DIR] [--work DIR] [--seeds N] [--mokapot]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import postsearch
from benchmarks.mokapot_peer import VERSION, run_mokapot
from benchmarks.real_runs import COMET_RUNS, DEFAULT_DATA, DEFAULT_WORK, ENTRAPMENT_TAG, RUNS
from benchmarks.rescoring_prior import write_priors

# No prior is fitted to these.
OTHERS = {"phospho_rep1": "bench/phospho_rep1.pin.gz", "pp_bt_Z20180927-04": "prospector/pp_bt_Z20180927-04.xml"}
LEVELS = {"1%": 0.01, "5%": 0.05}


def count(path: Path, **options: Any) -> dict[str, int]:
    """Accepted PSMs at each level under one threshold, as the other tools have, and how many are entrapment hits."""
    precursors = postsearch.run(path, stratify="none", fdr_method="count", quiet=True, **options).precursors
    targets = precursors[precursors["q_value"].notna() & ~precursors["is_decoy"].fillna(False)]
    entrapped = targets["proteins"].map(lambda names: all(ENTRAPMENT_TAG in name for name in names.split(";")))
    counts: dict[str, int] = {}
    for label, level in LEVELS.items():
        accepted = targets["q_value"] <= level
        counts |= {label: int(accepted.sum()), f"entrapped {label}": int((accepted & entrapped).sum())}
    return counts


def our_rows(data: Path, work: Path, seeds: int) -> Iterator[dict[str, Any]]:
    priors = write_priors(data, work)
    for name, path in (RUNS | OTHERS).items():
        yield {"set": name, "tool": "engine score", **count(data / path, score="engine")}
        for seed in range(1, seeds + 1):
            counts = count(data / path, seed=seed, rescoring={"prior": priors.get(name)})
            yield {"set": name, "tool": "postsearch" if seed == 1 else f"seed {seed}", **counts}


def mokapot_rows(data: Path, work: Path) -> Iterator[dict[str, Any]]:
    """mokapot with its defaults on the one pin file, and on postsearch's pin export of each small run."""
    for name in (*COMET_RUNS, "phospho_rep1"):
        pin, tool = data / (RUNS | OTHERS)[name], f"mokapot {VERSION}, live"
        if name in COMET_RUNS:
            postsearch.run(pin, out=work / "export", export="pin", quiet=True)
            pin, tool = work / "export" / "psms.pin", f"{tool}, our features"
        run = run_mokapot(pin, work)
        print(f"mokapot on {name}: {run.seconds:.1f} s. {run.error}")
        yield {"set": name, "tool": tool, **{label: run.psms(level) for label, level in LEVELS.items()}}


def peer_rows(data: Path) -> pd.DataFrame:
    peers = pd.read_csv(data / "bench" / "peers.tsv", sep="\t")
    peers = peers.rename(columns={"psms_at_1pct": "1%", "psms_at_5pct": "5%"})
    return peers.loc[peers["tool"] != "engine score", ["set", "tool", *LEVELS]]


def print_tables(rows: pd.DataFrame) -> None:
    small = (
        rows[rows["set"].isin(COMET_RUNS)].groupby("tool", sort=False).filter(lambda runs: len(runs) == len(COMET_RUNS))
    )
    pooled = small.groupby("tool", sort=False).sum(numeric_only=True, min_count=1).reset_index().assign(set="pooled")
    rows = pd.concat([rows, pooled])
    cells = rows.assign(cell=rows["1%"].map("{:,}".format) + " / " + rows["5%"].map("{:,}".format))
    table = cells.pivot(index="tool", columns="set", values="cell").reindex(rows["tool"].unique())
    print(
        "\nPSMs at 1% / 5% FDR",
        table[[*COMET_RUNS, "pooled", *list(RUNS | OTHERS)[len(COMET_RUNS) :]]].fillna("").to_string(),
        sep="\n",
    )
    ours = pooled.dropna().set_index("tool")
    estimates = pd.DataFrame({label: 2 * ours[f"entrapped {label}"] / ours[label] for label in LEVELS})
    print("\nPooled entrapment estimate, 2E / (O + E)", estimates.map("{:.1%}".format).to_string(), sep="\n")
    seeded = rows[rows["tool"].str.match("postsearch|seed")].groupby("set", sort=False)["5%"]
    print("\nSpread over seeds at 5%", (1 - seeded.min() / seeded.max()).map("{:.1%}".format).to_string(), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--work", type=Path, default=DEFAULT_WORK)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--mokapot", action="store_true", help="install mokapot in the work folder and run it too")
    arguments = parser.parse_args()
    data, work = arguments.data, arguments.work
    work.mkdir(parents=True, exist_ok=True)
    rows = [*our_rows(data, work, arguments.seeds), *(mokapot_rows(data, work) if arguments.mokapot else ())]
    print_tables(pd.concat([pd.DataFrame(rows), peer_rows(data)]))


if __name__ == "__main__":
    main()
