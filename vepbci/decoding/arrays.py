"""Names for the array types that decoding passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vepbci.paradigm.schema import NO_CONTROL as NO_CONTROL

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
