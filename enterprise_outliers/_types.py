"""Types shared by every layer."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

PathLike = str | os.PathLike[str]

#: Named columns of equal length, numbers or text.
Table = dict[str, NDArray[Any]]

#: All that a part of a chain needs to go on exactly as it would have: arrays and nested states.
State = dict[str, Any]
