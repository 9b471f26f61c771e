"""Estimating from a survey how many women are inactive, which is to say hardly at risk of pregnancy.

A woman counts as inactive if she could conceive, but has not had sex in the last four weeks. A wife whose
husband lives elsewhere counts as half inactive even if she has.
"""

import numpy as np

from fertsim.commands.survey.inputs import Estimate, assumed, estimated
from fertsim.commands.survey.measures import FEWEST, Measures

# Of women who are pregnant or insusceptible, the share whose spell has been drawn again since they conceived.
# The others conceived while active, so they cannot be inactive.
_NEW_SPELLS = 0.2
_POOLED = 50  # women. An age group with fewer is drawn more than halfway towards the share of all ages.
_USUAL = {"exposure.inactive": 0.2, "exposure.inactive_unmarried": 0.55}
_LIVING_TOGETHER = 0.12  # assumed inactive, where the file shows only whose husband lives elsewhere
_APART = 0.75


def _by_age(measures: Measures, inactive: np.ndarray, among: np.ndarray) -> dict[int, float] | None:
    """Return the share inactive at the middle of each age group, or None if too few women answered."""
    weight = measures.sample.weight * (among & ~np.isnan(inactive))
    if np.count_nonzero(weight * measures.susceptible) < 2 * FEWEST:
        return None
    part = weight * measures.susceptible * np.nan_to_num(inactive)
    whole = weight * np.where(measures.susceptible, 1, 1 - _NEW_SPELLS)
    pooled, shares = part.sum() / whole.sum(), {}
    for ages in measures.groups:
        aged = measures.aged(ages)
        women = np.count_nonzero(weight * aged)
        own = part @ aged / (whole @ aged) if women else pooled
        shares[ages.start + 2] = round(float(min((women * own + _POOLED * pooled) / (women + _POOLED), 1)), 3)
    return shares


def estimate_inactivity(measures: Measures) -> dict[str, Estimate]:
    """Return the shares of wives and of other women who are inactive. Those not seen are left to the fit."""
    sample = measures.sample
    found = {key: assumed(share, "the file does not show recent sex") for key, share in _USUAL.items()}
    no_sex, apart = measures.no_recent_sex, sample.women["husband_home"] - 1
    basis = "no sex in the last four weeks, among those who could conceive"
    if wives := _by_age(measures, np.where(apart == 1, (no_sex + 1) / 2, no_sex), measures.wives):
        also = ", or a husband who lives elsewhere" if sample.has("husband_home") else ""
        found["exposure.inactive"] = estimated(wives, basis + also)
    elif np.isfinite(share := measures.everyone.mean(apart, measures.wives)):
        guess = round(_APART * share + _LIVING_TOGETHER * (1 - share), 3)
        found["exposure.inactive"] = assumed(guess, f"{share:.0%} of husbands live elsewhere")
    # Without ages at first sex, those who never had sex cannot be told from the inactive.
    had_sex = (sample.women["first_sex"] > 0) | (sample.women["recent_sex"] > 0)
    if others := _by_age(measures, no_sex, had_sex & ~measures.wives & ~np.isnan(measures.status)):
        found["exposure.inactive_unmarried"] = estimated(others, basis)
    return found
