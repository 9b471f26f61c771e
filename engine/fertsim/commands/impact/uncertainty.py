"""The uncertainty of a policy's differences from the base.

Each source of uncertainty gives a term: the change in every yearly difference for one standard deviation.
Sums, discounted sums and ratios of the differences then have errors that follow from the same terms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fertsim.commands.impact.accounts import Accounts
from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.groups import GROUPS
from fertsim.model.kernel.modern.encode import fixed
from fertsim.model.kernel.modern.layout import CERTAIN

VARIED = ("abortion", "desired_children", "failure", "selection", "fecundability")  # by simulation
_T_OVER_Z = 2.365 / 1.96  # the spread of only eight groups needs Student's t
_LEVEL_STEP, _ACTIVITY_STEP = 1.15, 0.9
MOST_BASE_DOUBT = 1 / 3  # of an effect. Past that a linear term would say that a rise in use may add births.
Differences = dict[str, np.ndarray]  # by measure and year


def more_fecund(years: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """Return the kernel's inputs by year with fecundability multiplied.

    Users still fail at the same rates.
    """
    years = years.copy()
    times = np.broadcast_to(times, len(years))
    years["fecundability"] = fixed(years["fecundability"] * times[:, None, None], 1)
    years["residual"] = fixed(years["residual"] / times[:, None], 1)
    return years


def _more_abortion(years: np.ndarray, share: float) -> np.ndarray:
    """Return the kernel's inputs by year with the odds of abortion higher by that share."""
    years = years.copy()
    aborted = years["abortion"] * (1 + share)
    years["abortion"] = fixed(aborted / (aborted + CERTAIN - years["abortion"]))
    return years


def _scaled(years: np.ndarray, field: str, times: float) -> np.ndarray:
    years = years.copy()
    years[field] = fixed(years[field] * times, 1)
    return years


def _less_selected(years: np.ndarray, times: float) -> np.ndarray:
    """Return the kernel's inputs by year with inactive women's hazard of starting multiplied."""
    years = years.copy()
    years["inactive_start"] = fixed(1 - (1 - years["inactive_start"] / CERTAIN) ** times)
    return years


def _less_active(years: np.ndarray) -> np.ndarray:
    years = years.copy()
    years["inactive"] = fixed(1 - _ACTIVITY_STEP * (1 - years["inactive"] / CERTAIN))
    return years


def variations(assumed: Assumptions) -> list[Callable[[np.ndarray], np.ndarray]]:
    """Return functions that change the kernel's inputs by year.

    There is one for each of VARIED that the base has, by a standard deviation. The last moves what the fit
    would have moved to keep the base's births: the share who are inactive, or else fecundability.
    """
    usual = [
        partial(_more_abortion, share=assumed["uncertain.abortion"]),
        partial(_scaled, field="desired", times=1 - assumed["uncertain.desired_children"]),
        partial(_scaled, field="residual", times=1 + assumed["uncertain.failure"]),
    ]
    if "uncertain.selection" not in assumed:
        return [*usual, partial(more_fecund, times=_LEVEL_STEP)]
    return [
        *usual,
        partial(_less_selected, times=1 + assumed["uncertain.selection"]),
        partial(more_fecund, times=1 + assumed["uncertain.fecundability"]),
        _less_active,
    ]


def differences(policy: Differences, base: Differences) -> Differences:
    """Return the policy's totals less the base's, and 0 where either is not defined."""
    gaps = np.nan_to_num(np.array(list(policy.values())) - np.array([base[name] for name in policy]))
    return dict(zip(policy, gaps, strict=True))


def _unsure_differences(policy: Accounts, base: Accounts) -> Differences:
    """Return the differences without the policy's fixed cost, which is known and so adds no error."""
    cost = (policy.by_method["cost"] - base.by_method["cost"]).sum(1)
    return differences(policy.totals, base.totals) | {"cost": cost}


def _behaviour_terms(
    whole: Differences, pairs: list[tuple[Accounts, Accounts]], pinned: bool
) -> list[Differences]:
    """Return a term for each uncertain behaviour in VARIED.

    `pairs` has the policy and the base on one group: as they are, and then under each variation. The base's
    births are known, so the last variation makes up whatever a behaviour does to them.
    """
    plain, *varied = (_unsure_differences(*pair) for pair in pairs)
    births, *other_births = (base.totals["births"].sum() for _, base in pairs)
    more_users = plain["users"].sum()
    # A goal fixes the number of further users, which drifts under the old chances of starting.
    pinned = pinned and abs(more_users) > 0.02 * pairs[0][1].totals["users"].sum()

    def moved(changed: Differences) -> dict[str, float]:
        scale = more_users / changed["users"].sum() if pinned else 1
        return {name: values.sum() * scale - plain[name].sum() for name, values in changed.items()}

    *moves, level = map(moved, varied)
    terms = []
    for move, changed in zip(moves, other_births, strict=False):
        make_up = np.clip((changed - births) / (other_births[-1] - births or 1), -4, 4)
        # Single years are too noisy on so few women, so the total is shared out as the difference itself is.
        terms.append(
            {
                name: (move[name] - make_up * level[name]) * np.abs(values) / (np.abs(values).sum() or 1)
                for name, values in whole.items()
            }
        )
    return terms


def _level_terms(
    whole: Differences, method_costs: Differences, assumed: Assumptions
) -> dict[str, Differences]:
    """Return the terms for the levels of mortality and of costs.

    Half of the variance of a method's cost is its own, and half is common to all methods.
    """
    terms = {}
    for who in "maternal", "child":
        deaths, years = (
            assumed[f"uncertain.{who}_mortality"] * whole[f"{who}_{each}"]
            for each in ("deaths", "life_years_lost")
        )
        terms[f"{who}_mortality"] = {
            f"{who}_deaths": deaths,
            f"{who}_life_years_lost": years,
            "life_years_lost": years,
        }
    for name, each in method_costs.items():
        terms[name] = {"cost": assumed["uncertain.costs"] / 2**0.5 * each}
    none = {name: 0 * values for name, values in whole.items()}
    return {name: none | term for name, term in terms.items()}


@dataclass(frozen=True)
class Uncertainty:
    """The terms of one policy's error: those from uncertain inputs, and those from simulation noise."""

    inputs: dict[str, Differences]  # by what is in doubt
    noise: list[Differences]

    @classmethod
    def of(
        cls, policy: Accounts, base: Accounts, pairs: list[tuple[Accounts, Accounts]], pinned: bool,
        assumed: Assumptions, base_doubt: float, methods: tuple[str, ...],
    ) -> "Uncertainty":  # fmt: skip
        """Work out the terms from the accounts of a policy and its base.

        `pairs` has the policy and the base on each group, and then on the first group under any variations.
        `base_doubt` is the share by which the whole effect depends on the base's prevalence today.
        """
        whole = _unsure_differences(policy, base)
        scale = _T_OVER_Z / (GROUPS * (GROUPS - 1)) ** 0.5
        noise = [
            {name: scale * (values - whole[name]) for name, values in _unsure_differences(*pair).items()}
            for pair in pairs[:GROUPS]
        ]
        varied = pairs[GROUPS:]
        terms = _behaviour_terms(whole, pairs[:1] + varied, pinned) if varied else []
        inputs = dict(zip(VARIED, terms, strict=False))
        inputs["prevalence"] = {
            name: min(base_doubt, MOST_BASE_DOUBT) * values for name, values in whole.items()
        }
        extra = policy.by_method["cost"] - base.by_method["cost"]
        costs = {"costs": extra.sum(1)} | {
            f"costs.{name}": each for name, each in zip(methods, extra.T, strict=True)
        }
        return cls(inputs | _level_terms(whole, costs, assumed), noise)

    def mapped(self, change: Callable[[Differences], Differences]) -> "Uncertainty":
        """Return it with every term changed."""
        return Uncertainty(
            {name: change(term) for name, term in self.inputs.items()}, list(map(change, self.noise))
        )

    def error(self, of: Callable[[Differences], np.ndarray]) -> np.ndarray:
        """Return the standard error of `of`, a linear function of the differences."""
        return np.sqrt(np.sum([of(term) ** 2 for term in [*self.inputs.values(), *self.noise]], axis=0))

    def yearly_error(self, name: str) -> np.ndarray:
        """Return a measure's standard error by year.

        Each year's noise is pooled with the four years before.
        """
        noise = np.sum([term[name] ** 2 for term in self.noise], axis=0)
        window = np.ones(5)
        pooled = np.convolve(noise, window)[: len(noise)] / np.maximum(
            np.convolve(noise > 0, window)[: len(noise)], 1
        )
        return np.sqrt(pooled + np.sum([term[name] ** 2 for term in self.inputs.values()], axis=0))
