"""What two shortcuts save: loading cached kernels without numba's compiler, and importing scikit-learn on another core.

python -m benchmarks.startup INPUT... [--repeats N]

The first shows best on a small search, and the second only on one that is large enough to train a network.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.everyday import compare

_SWITCHES = {
    "with both shortcuts": "",
    "loading kernels the plain way": (
        "import sys; from postsearch.core import compiled; compiled._LOADS_WITHOUT_COMPILER.clear()\n"
        "assert 'postsearch.core.spectra' not in sys.modules, 'kernels were declared before the switch'"
    ),
    "importing on this core": "from postsearch.pipeline import experiment; experiment.NETWORK_MODULES = ()",
}
_RUN = "import gc; gc.disable()\n{}\nfrom postsearch.cli import main; main()"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as out:
        run = ["run", *arguments.inputs, "--out", out, "--quiet", "--no-cache"]
        commands = {name: [sys.executable, "-c", _RUN.format(switch), *run] for name, switch in _SWITCHES.items()}
        call = partial(subprocess.run, check=True, capture_output=True)
        compare({name: partial(call, command) for name, command in commands.items()}, arguments.repeats)


if __name__ == "__main__":
    main()
