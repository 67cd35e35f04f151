"""Exact annotations for the parameters of kernels, from which numba's types follow without a call."""

from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

Element = TypeVar("Element", bound=np.generic)

# Contiguous and writable, as `kernel_array` makes them.
Array = Annotated[NDArray[Element], 1]
Array2D = Annotated[NDArray[Element], 2]
Array3D = Annotated[NDArray[Element], 3]

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def numba_types(annotated: Any) -> tuple[Any, ...]:
    """The types of a function's parameters, or of a named tuple's fields."""
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        array, dimensions = get_args(hint)
        (element,) = get_args(get_args(array)[-1]) or get_args(array)
        return numba.types.Array(numba.from_dtype(np.dtype(element)), dimensions, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in get_args(hint)])
    return _SCALARS.get(hint) or numba.types.BaseTuple.from_types(numba_types(hint), hint)
