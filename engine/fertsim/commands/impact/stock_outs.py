"""Years in which a method is out of stock.

A user of a resupplied method may find none each quarter, and then stops. A woman who would start a missing
method takes another short-acting one, or nothing for that half-year.

Those who stop would draw a method again like anyone else, and many would be sterilized. That is not how women
answer a shortage. So small trial runs find the share of the draws of lasting methods that keeps their starts
at the usual number. The rest of those draws give short-acting methods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.spec import StockOut
from fertsim.model.kernel.modern.encode import fixed
from fertsim.model.kernel.modern.layout import CERTAIN, MARRIED
from fertsim.model.rules.modern import ModernModel
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.chances import MOST_STOPS, hazard_of, uptake_of

TAKE_ANOTHER = 1 / 3  # assumed, of the women who would start a missing method
_AFTERMATH = 2  # years in which those who had to stop are still coming back
_TRIALS, _TRIAL_WOMEN = 2, 1024  # of each cohort
_FEW_STARTS = 10


@dataclass(frozen=True)
class Shortage:
    """A policy's stock-outs, as arrays by the calendar's year and by method."""

    missing: np.ndarray  # the share of visits that find none
    resupplied: np.ndarray  # by method
    lasting: np.ndarray  # by method. The permanent ones are among them.
    kept: np.ndarray  # the share of a lasting method's draws that still give it

    @classmethod
    def of(cls, stock_outs: list[StockOut], schedules: Schedules, assumed: Assumptions) -> "Shortage":
        missing = np.zeros((len(schedules.years), len(schedules.methods)))
        for each in stock_outs:
            years, methods = np.isin(schedules.years, each.years), np.isin(schedules.methods, each.methods)
            missing += each.share * np.outer(years, methods)
        resupplied, renewed = (
            np.array([bool(assumed.of_method(method, figure)) for method in schedules.methods])
            for figure in ("units_a_year", "lasts_years")
        )
        return cls(missing, resupplied, renewed | schedules.permanent, np.ones(missing.shape))

    def _with_forced_stops(self, model: ModernModel, years: np.ndarray) -> ModernModel:
        rows, methods = np.flatnonzero(self.missing.any(1)), len(self.lasting)
        forced = 1 - (1 - self.missing[rows] * self.resupplied) ** (1 / 3)
        staying = (1 - years["stop"][rows, :, :methods] / CERTAIN) * (1 - forced[:, None])
        years["stop"][rows, :, :methods] = fixed(np.minimum(1 - staying, MOST_STOPS))
        return model.under(years)

    def applied(self, model: ModernModel) -> ModernModel:
        """Return one stage's model with these stock-outs."""
        years, methods = model.encoded.years.copy(), len(self.lasting)
        rows = np.flatnonzero(self.missing.any(1) | (self.kept < 1).any(1))
        usual = np.diff(years["method_from"][rows, ..., :methods] / CERTAIN, append=1)
        in_stock = 1 - self.missing[rows, None, None]

        def shared_out(draws: np.ndarray, among: np.ndarray) -> np.ndarray:
            return draws.sum(-1, keepdims=True) * among / np.maximum(among.sum(-1, keepdims=True), 1e-9)

        sought = usual * self.kept[rows, None, None]
        sought += shared_out(usual - sought, usual * ~self.lasting)
        found = sought * in_stock
        found += TAKE_ANOTHER * shared_out(sought - found, found * ~self.lasting * (in_stock == 1))
        edges = fixed(np.cumsum(found, axis=-1))
        years["method_from"][rows, ..., 1:methods] = edges[..., :-1]
        years["turned_away"][rows] = CERTAIN - edges[..., -1]
        return self._with_forced_stops(model, years)

    def as_first_released(self, model: ModernModel) -> ModernModel:
        """Return one stage's model under the earlier rule, which only a replay uses. Women draw again."""
        rows, methods = np.flatnonzero(self.missing.any(1)), len(self.lasting)
        chances = model.chances.copy()
        splits = chances["split"][rows, ..., :methods] * (1 - self.missing[rows, None, None])
        found = splits.sum(-1)
        chances["uptake"][rows] = uptake_of(hazard_of(chances["uptake"][rows]) * found)
        chances["split"][rows, ..., :methods] = splits / np.maximum(found, 1e-9)[..., None]
        model = model.with_chances(chances)
        years = model.encoded.years.copy()
        years["switch"][rows[found[:, :, MARRIED].min(1) <= 0]] = 0
        return self._with_forced_stops(model, years)

    def with_lasting_starts_held(
        self, trial: Callable[["Shortage | None"], ModernModel], threads: int
    ) -> "Shortage":
        """Return these stock-outs with `kept` found. `trial` gives the policy's model, with them or none."""
        usual = trial(None)
        permanent = usual.schedules.permanent
        held = self.lasting & ~self.missing.any(0)  # a method that ran out may catch up afterwards
        kinds = np.array([held & permanent, held & ~permanent], float)
        shaken = np.convolve(self.missing.any(1), np.ones(_AFTERMATH + 1))[: len(self.missing), None] > 0

        def starts(model: ModernModel) -> np.ndarray:
            """The starts of each kind of method, by the calendar's year."""
            tallies = model.trial_tallies(_TRIAL_WOMEN, threads)
            found = model.rates(tallies, _TRIAL_WOMEN).by_period("starts").sum(1)[:, : len(held)] @ kinds.T
            return np.pad(found, ((len(shaken) - len(found), 0), (0, 0))) + _FEW_STARTS

        shortage, wanted = self, starts(usual)
        for _ in range(_TRIALS):
            change = np.where(shaken & held, (wanted / starts(trial(shortage))) @ kinds, 1)
            shortage = replace(shortage, kept=np.minimum(shortage.kept * change, 1))
        return shortage
