"""The modelled FDR on the four real runs with their decoys removed, checked by entrapment.

python -m benchmarks.without_decoys [--data DIR] [--work DIR]

Each run is scored with a prior that was fitted without it.
"""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.calibration import LEVELS, judge, with_evidence, without_decoys
from benchmarks.real_runs import COMET_RUNS, DEFAULT_DATA, DEFAULT_WORK, ENTRAPMENT_TAG, RUNS, link_files
from benchmarks.rescoring_prior import write_priors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--work", type=Path, default=DEFAULT_WORK)
    arguments = parser.parse_args()
    priors, rows = write_priors(arguments.data, arguments.work), []
    for name in COMET_RUNS:
        run = with_evidence(without_decoys(link_files(arguments.data / RUNS[name])))
        for level in LEVELS:
            options = {"fdr_method": "model", "entrapment_tag": ENTRAPMENT_TAG, "rescoring": {"prior": priors[name]}}
            found = judge(run, level, **options).summary.entrapment
            for of in ("psms", "peptides", "proteins"):
                counts = getattr(found, of)
                rows.append((level, of, name, counts.original + counts.entrapment, counts.entrapment))
    table = pd.DataFrame(rows, columns=["level", "of", "run", "accepted", "entrapment"])
    pooled = table.groupby(["level", "of"], as_index=False).sum(numeric_only=True).assign(run="pooled")
    table = pd.concat([table, pooled])
    table["estimate"] = (2 * table["entrapment"] / table["accepted"]).map("{:.1%}".format)
    print(table.sort_values(["level", "of"], kind="stable").to_string(index=False))


if __name__ == "__main__":
    main()
