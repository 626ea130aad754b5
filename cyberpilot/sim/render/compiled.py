"""How the renderer's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Records = NDArray[np.void]
# One element of a structured array, whose fields numba reads as attributes.
Record = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles for speed: the function must neither meet nor make a NaN or an infinity."""
    compiler = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
    return cast(_Function, compiler(function))


def subroutine(function: _Function) -> _Function:
    """A kernel that only other kernels call. Having no Python entry, it compiles sooner."""
    compiler = numba.njit(
        cache=True, fastmath=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False
    )
    return cast(_Function, compiler(function))
