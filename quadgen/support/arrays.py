"""Array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Reals = NDArray[Any]  # in single or double precision
Numbers = NDArray[Any]  # of any type: doubles, Fractions, Decimals, balls or decimal text
Ints = NDArray[np.int64]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only copy, so that no caller can change a rule that others hold."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def has_masked_entries(values: Any) -> bool:
    """`numpy.ma.is_masked`, whose import would add a twentieth to a look-up."""
    return isinstance(values, np.ndarray) and hasattr(values, "mask") and bool(np.any(values.mask))
