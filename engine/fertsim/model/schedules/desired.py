"""The distribution of desired family size, given its mean.

It is a Beta distribution on [-0.5, 10.5], rounded to whole children. Its concentration depends on the mean,
and is chosen to reproduce Table 18 of Inoue (1977) within 0.02. The table's 0.037 is read as 0.237.
"""

from functools import lru_cache

import numpy as np
from scipy.special import betainc

_EDGES = np.arange(12) / 11
_CHILDREN = np.arange(11)


@lru_cache(maxsize=1024)
def desired_shares(mean: float) -> np.ndarray:
    """Return the shares of women who want 0, 1, ... 10 children."""
    concentration = np.interp(mean, [2, 2.5, 3, 4, 5, 6], [32, 31, 31, 21, 14, 9])
    centre = (mean + 0.5) / 11
    for _ in range(200):  # rounding shifts the mean near either end, so move the Beta's until it is right
        shares = np.diff(betainc(centre * concentration, (1 - centre) * concentration, _EDGES))
        error = shares @ _CHILDREN - mean
        if abs(error) < 1e-9:
            break
        centre = np.clip(centre - error / 11, 1e-12, 1 - 1e-12)
    return shares
