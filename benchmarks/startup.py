"""What two shortcuts at start-up save, in CPU time of fresh processes.

python -m benchmarks.startup INPUT... [--repeats N]

The first is `core.compiled`, which loads cached kernels without setting up numba's compiler. The second is importing
the neural network's library on another core, which can save at most the time of that import.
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
whole = time.process_time()
import sklearn.neural_network
print(whole, time.process_time() - whole)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", help="a small search, which trains no network")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    runs: dict[str, list[float]] = {"shortcut": [], "plain": []}
    imports = []
    with tempfile.TemporaryDirectory() as out:
        for _ in range(arguments.repeats + 1):  # the first turn may compile
            for loading, seconds in runs.items():
                command = [sys.executable, "-c", _RUN, loading, *arguments.inputs, "--out", out]
                run, importing = map(float, subprocess.check_output(command).split()[-2:])
                seconds.append(run)
                imports.append(importing)
    for loading, seconds in runs.items():
        print(f"a run, loading kernels the {loading} way: {statistics.median(seconds[1:]):.2f} s")
    print(f"importing the network's library after a run: {statistics.median(imports[2:]):.2f} s")


if __name__ == "__main__":
    main()
