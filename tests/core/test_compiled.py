import os
import subprocess
import sys

import numba
import pytest

from postsearch.core.compiled import _LOADS_WITHOUT_COMPILER, map_in_threads, using_threads

SCRIPT = """
from postsearch.core.compiled import kernel
from postsearch.execution.progress import Progress

@kernel
def double(number):
    return 2 * number

with Progress(quiet=False).step("Doubling"):
    print(double(21))
"""
WITH_A_CLASS = """
from collections import namedtuple
from postsearch.core.compiled import kernel

{name} = namedtuple("{name}", "number")

@kernel
def double(wrapped):
    return 2 * wrapped.number

print(double({name}(21)))
"""
TWO_KERNELS = """
from postsearch.core.compiled import common_kernel

@common_kernel
def double(number: int) -> int:
    return 2 * number

@common_kernel
def halve(number: float) -> float:
    return number / 2
"""
CALLED_AS_DECLARED = """
import sys, postsearch
from postsearch.core.array_types import numba_types
from postsearch.core.compiled import COMMON_KERNELS

postsearch.run(sys.argv[1], quiet=True, cache=False, jobs=1)
assert len(COMMON_KERNELS) > 10
for kernel in COMMON_KERNELS:
    assert kernel.signatures == [numba_types(kernel.py_func)], kernel
"""
COMPILE_AHEAD = """
from two_kernels import double, halve
from postsearch.execution.compiling import Compilers
from postsearch.execution.progress import Progress, on_compile

Compilers(spare_cores=1).finish(Progress(quiet=False))
with on_compile(lambda: print("compiled late")):
    print(double(21), halve(3.0))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder with XDG_CACHE_HOME")
def test_a_kernel_is_compiled_once_and_says_so_though_its_folder_cannot_be_written(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "__pycache__").touch()  # in the way even for root, whom permissions do not stop
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    first, second = (
        subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, env=environment)
        for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("42\n", "42\n")
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr


@pytest.mark.skipif(numba.version_info.short not in _LOADS_WITHOUT_COMPILER, reason="numba loads its own cache")
def test_a_kernel_that_was_cached_for_a_class_since_renamed_is_compiled_anew(tmp_path):
    for name in ("Before", "Afterwards"):
        (tmp_path / "script.py").write_text(WITH_A_CLASS.format(name=name))
        assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "42\n"


def test_common_kernels_are_called_with_the_types_that_they_declare(fixtures):
    """In a process of its own, since compiling ahead in an earlier test would add the declared types."""
    subprocess.run([sys.executable, "-c", CALLED_AS_DECLARED, fixtures / "format-1" / "simulated.pep.xml"], check=True)


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_keep_the_order_and_raise_the_first_fault(threads):
    def then_fail(*texts):
        yield from texts
        raise OSError

    with using_threads(threads):
        assert list(map_in_threads(int, "31415926")) == [3, 1, 4, 1, 5, 9, 2, 6]
        with pytest.raises(ValueError, match="'x'"):
            list(map_in_threads(int, then_fail("1", "x", "y")))
        with pytest.raises(OSError):
            list(map_in_threads(int, then_fail("1")))


def test_common_kernels_are_compiled_ahead_once(tmp_path):
    (tmp_path / "two_kernels.py").write_text(TWO_KERNELS)
    (tmp_path / "script.py").write_text(COMPILE_AHEAD)
    first, second = (
        subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True) for _ in range(2)
    )
    assert first.stdout == second.stdout == "42 1.5\n"
    assert ("Compiling..." in first.stderr, second.stderr) == (True, "")
