"""What the report adds to a run: CPU seconds, its own imports included, and the page's size.

python -m benchmarks.report_speed OUTPUT_FOLDER
"""

import argparse
import importlib
import time
from pathlib import Path

from postsearch.chemistry.unimod import entry_named
from postsearch.results.folder import OutputFolder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="an output folder; its report is written again")
    path = parser.parse_args().folder
    # By the time that a run writes its report, it has loaded the other stages, Unimod and the precursors.
    importlib.import_module("postsearch.results.writing")
    importlib.import_module("postsearch.leads.output")
    entry_named("Phospho")
    folder = OutputFolder(path)
    precursors = len(folder.precursors)
    start = time.process_time()
    importlib.import_module("postsearch.report.page").write_report(folder)
    seconds = time.process_time() - start
    megabytes = (path / "report.html").stat().st_size / 1e6
    print(f"{precursors:,} precursors, {folder.summary.counts.hits:,} hits: {seconds:.2f} s, {megabytes:.1f} MB")


if __name__ == "__main__":
    main()
