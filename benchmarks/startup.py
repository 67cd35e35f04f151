"""What `core.compiled` saves by loading cached kernels without setting up numba's compiler, in CPU time.

python -m benchmarks.startup INPUT... [--repeats N]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile

_RUN = """
import sys, time
from postsearch import cli
from postsearch.core import compiled
if sys.argv[1] == "plain":
    compiled._LOADS_WITHOUT_COMPILER.clear()
assert "postsearch.core.spectra" not in sys.modules, "kernels were declared before the switch"
cli.app(["run", *sys.argv[2:], "--quiet", "--no-cache", "--jobs", "1"], standalone_mode=False)
print(time.process_time())
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", help="a small search")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    runs: dict[str, list[float]] = {"shortcut": [], "plain": []}
    with tempfile.TemporaryDirectory() as out:
        for _ in range(arguments.repeats + 1):  # the first turn may compile
            for loading, seconds in runs.items():
                command = [sys.executable, "-c", _RUN, loading, *arguments.inputs, "--out", out]
                seconds.append(float(subprocess.check_output(command).split()[-1]))
    for loading, seconds in runs.items():
        print(f"a run, loading kernels the {loading} way: {statistics.median(seconds[1:]):.2f} s")


if __name__ == "__main__":
    main()
