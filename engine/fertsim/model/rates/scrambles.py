"""Standard errors under stratified sampling, from the spread of its independent scrambles.

With 32 scrambles an error is itself good to 13%, and 1.96 errors cover 94.1%. So a 95% interval takes 2.04.
"""

import numpy as np

from fertsim.model.kernel.strata import SCRAMBLES


def scramble_sizes(women: int) -> np.ndarray:
    """Return the number of women in each scramble."""
    return women // SCRAMBLES + (np.arange(SCRAMBLES) < women % SCRAMBLES)


def variance_of_ratio(tops: np.ndarray, bottoms: np.ndarray) -> np.ndarray:
    """Return the variance of sum(tops) / sum(bottoms), where the last axis is by scramble.

    It is NaN if one scramble holds the whole denominator.
    """
    tops, bottoms = tops.astype(float), bottoms.astype(float)
    total = bottoms.sum(-1, keepdims=True)
    gaps = tops - tops.sum(-1, keepdims=True) / np.maximum(total, 1) * bottoms
    cross_products = (bottoms * (total - bottoms)).sum(-1)
    return (gaps**2).sum(-1) / np.where(cross_products > 0, cross_products, np.nan)


def scramble_variance(totals: np.ndarray, women: int) -> np.ndarray:
    """Return the variance of a mean per woman, from its totals by scramble in the last axis."""
    return variance_of_ratio(totals, scramble_sizes(women))
