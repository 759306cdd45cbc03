"""Names for the array types that decoding passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

NO_CONTROL = -1
"""The label of a trial in which the person looks at no target."""
