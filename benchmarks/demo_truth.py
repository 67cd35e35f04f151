"""The demo's simulated experiment against its truth: ranks, right tags and wrong PSMs.

python -m benchmarks.demo_truth [--seeds N]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import postsearch
from postsearch.results.folder import OutputFolder
from postsearch.simulate.demo import write_demo

SAME_MASS = 0.02


def judged_demo(folder: Path, seed: int) -> pd.DataFrame:
    """Run the demo's files into `folder`/out. A row a precursor; `right_tag` is NaN where there is no tag."""
    postsearch.run(write_demo(folder / "input", seed), out=folder / "out", jobs=1, quiet=True, cache=False)
    found = OutputFolder(folder / "out").precursors
    truth = pd.read_csv(folder / "input" / "truth.tsv", sep="\t", keep_default_na=False, index_col="scan")
    truth = truth.loc[found["scan"]].reset_index()
    tagged = found["rst"] != ""
    tags = zip(found["rst_masses"][tagged], truth["y_masses"][tagged], strict=True)
    return pd.DataFrame(
        {
            "rank": found["rank"].where(found["rank"] != "", found["class"]),
            "accepted": found["accepted"],
            "right_hit": found["sequence"].str.replace("I", "L") == truth["sequence"].str.replace("I", "L"),
            "right_tag": pd.Series(
                [is_right_tag(tag, _masses(true)) for tag, true in tags], found.index[tagged], float
            ),
        }
    )


def is_right_tag(tag: list[float], y_masses: np.ndarray) -> bool:
    return all(np.isclose(mass, y_masses, atol=SAME_MASS, rtol=0).any() for mass in tag)


def _masses(cell: str) -> np.ndarray:
    return np.array(cell.split(";") if cell else [], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    for seed in range(1, parser.parse_args().seeds + 1):
        with tempfile.TemporaryDirectory() as folder:
            demo = judged_demo(Path(folder), seed)
        accepted = demo[demo["accepted"]]
        print(f"seed {seed}:", demo["rank"].value_counts().to_dict())
        print(f"  {demo['right_tag'].count()} tags, {demo['right_tag'].mean():.1%} right")
        print(f"  {len(accepted)} PSMs, {(~accepted['right_hit']).sum()} wrong")


if __name__ == "__main__":
    main()
