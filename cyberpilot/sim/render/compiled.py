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

# Counting references to every slice would cost more than some of the loops.
_OPTIONS: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
_INTERNAL: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compiles for speed: the function must not allocate, nor meet a NaN or an infinity."""
    return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def subroutine(function: _Function) -> _Function:
    """Part of a kernel. It is always inlined, since a call would stop a loop becoming SIMD."""
    return cast(_Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))
