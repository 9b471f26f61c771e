"""From a bit for each woman to a list of those marked, without a branch that the CPU must guess."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import inline
from fertsim.kernel.lanes import LANES, count_bits, lowest_bit


@inline
def listed(marks: Any, size: int, places: Any) -> Any:
    """Fills `places`, and returns their number. It writes a few entries past the end."""
    found = 0
    for start in range(0, size, LANES):
        marked = np.int64(marks[start // LANES])
        number = count_bits(marked)
        for first in range(found, found + max(number, 1), 6):
            for k in range(6):
                places[np.uint64(first + k)] = start + lowest_bit(marked | 1 << LANES)
                marked &= marked - 1
        found += number
    return found
