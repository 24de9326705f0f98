"""SciPy's BLAS and LAPACK, called from kernels with no copy and no Python in between.

The arguments are Fortran's. The first array's type chooses single or double precision. Fortran stores by
column, so it sees each of our matrices transposed.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from scipy.linalg import cython_blas

# Option letters.
N, T, L, R = (np.uint8(ord(letter)) for letter in "NTLR")

# A capsule is named by its C signature. SciPy keeps `int` there unless it was built for 64-bit integers.
_IS_NARROW = re.search(r"\(char \*, int \*", repr(cython_blas.__pyx_capi__["dgemv"]))
INTEGER = np.dtype(np.int32 if _IS_NARROW else np.int64)
"""Integers are converted to this, but an array that receives some, such as LAPACK's `info`, must have it."""


def _routine(library: str, name: str) -> Callable[..., None]:
    # A call by name, unlike one by address, survives in the disk cache.
    for precision in "sd":
        address = get_cython_function_address(f"scipy.linalg.cython_{library}", precision + name)
        binding.add_symbol(f"quadgen_{precision}{name}", address)

    def typed(_: Any, *arguments: Any) -> Any:
        real = next(kind.dtype for kind in arguments if isinstance(kind, types.Array))
        integer = from_dtype(INTEGER)
        if any(isinstance(kind, types.Array) and kind.dtype not in (real, integer) for kind in arguments):
            raise TypeError(f"{name} takes arrays of {real} and of {integer}, not {arguments}")

        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
            def reference(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value).data
                wanted = real if isinstance(kind, types.Float) else integer if kind.signed else kind
                return cgutils.alloca_once_value(builder, context.cast(builder, value, kind, wanted))

            values = map(reference, arguments, cgutils.unpack_tuple(builder, packed[0]))
            pointers = [builder.bitcast(value, cgutils.voidptr_t) for value in values]
            form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            symbol = f"quadgen_{'s' if real == types.float32 else 'd'}{name}"
            builder.call(cgutils.get_or_insert_function(builder.module, form, symbol), pointers)

        return types.void(types.StarArgTuple.from_types(arguments)), generate

    routine: Callable[..., None] = intrinsic(typed)
    return routine


gemm, gemv, syrk, trsm, trsv = (_routine("blas", name) for name in ("gemm", "gemv", "syrk", "trsm", "trsv"))
potrf = _routine("lapack", "potrf")
