"""Large arrays without the cost of fresh memory."""

import math
import weakref

import numpy as np

from cohortflow.models.surface import Floats


class Recycler:
    """Hands out arrays of one shape, and uses their memory again once nothing refers to them or to a view of them.

    The system zeroes every page of a large new array, which at 50,000 paths costs as much as the projection itself.
    """

    def __init__(self, *shape: int) -> None:
        self._shape = shape
        self._free: list[memoryview] = []

    def empty(self, *smaller: int) -> Floats:
        """An array of the usual shape, or of a smaller one."""
        shape = smaller or self._shape
        memory = self._free.pop() if self._free else np.empty(math.prod(self._shape)).data
        owner = np.frombuffer(memory, np.float64)  # every view has this as its base, since the memory is no array
        weakref.finalize(owner, self._free.append, memory).atexit = False
        return owner[: math.prod(shape)].reshape(shape)
