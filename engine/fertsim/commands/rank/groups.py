"""Grouping the rows that are near one another, and Fabri's (1977) two indices of the groups.

The groups are cut from a tree of complete linkage. With H for entropy, g groups and r regions,

    equipartition = H(groups) / log g

    dissociation = (2 H(groups, regions) − H(groups) − H(regions)) / log (g r)

Fabri names no linkage, and the divisor of dissociation is inferred: he does not print his groups' members
for table 8. His table 6 is checked on the groups of table 7, padded with singletons to 74 countries. Three
columns give values that he prints under others (0.699, 0.667 and 0.552), and the overall and demographic
columns of 1960 do not reproduce.
"""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import entropy
from scipy.stats.contingency import crosstab


def tree_of(parts: np.ndarray) -> np.ndarray:
    """Return SciPy's linkage matrix.

    Fabri names no linkage, and the complete one is nearest to his heights.
    """
    return linkage(parts, "complete", "cityblock")


def groups_of(tree: np.ndarray, cut: float, scores: np.ndarray) -> np.ndarray:
    """Return each row's group, from 1 for the highest mean score. `cut` is a share of the tree's height."""
    groups = fcluster(tree, cut * tree[-1, 2], "distance") - 1
    means = np.bincount(groups, scores) / np.bincount(groups)
    return 1 + np.argsort(np.argsort(-means, kind="stable"))[groups]


def equipartition(groups: np.ndarray) -> float:
    """Return 1 if the groups are of one size, and near 0 if one holds nearly all."""
    sizes = np.unique(groups, return_counts=True)[1]
    return float(entropy(sizes) / np.log(len(sizes))) if len(sizes) > 1 else 0.0


def dissociation(groups: np.ndarray, regions: np.ndarray) -> float:
    """Return 0 if the groups are the regions, and 1 if the two are independent and each of even sizes."""
    both = crosstab(groups, regions).count
    if both.size == 1:
        return 0.0
    apart = 2 * entropy(both.ravel()) - entropy(both.sum(0)) - entropy(both.sum(1))
    return max(float(apart / np.log(both.size)), 0.0)
