"""A base and its policies, simulated on the same women and counted in persons.

The base is solved first, and kept for the next study. Each policy starts from the base's chances, so the two
agree exactly until the policy begins.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from fertsim.commands.impact.accounts import Accounts, Circumstances, accounts, averted_by_use, shares_among
from fertsim.commands.impact.ages import AmongAges, base_among, only_at
from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.goals import MIX, PREVALENCE, goal_year
from fertsim.commands.impact.groups import GROUPS, Groups, changed_groups, first_group_under, solve_groups
from fertsim.commands.impact.people import People
from fertsim.commands.impact.policies import RETENTION, with_methods_of
from fertsim.commands.impact.policy_paths import Span, differ
from fertsim.commands.impact.retention import with_starts_held
from fertsim.commands.impact.spec import PolicySettings
from fertsim.commands.impact.stock_outs import Shortage
from fertsim.commands.impact.uncertainty import VARIED, Uncertainty, variations
from fertsim.files.job import current_job
from fertsim.model.kernel.modern.layout import MARRIED, UNMARRIED
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rates.modern.solution import Solution
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.scenario import Scenario, methods_of
from fertsim.model.schedules.life_tables import child_deaths, own_child_deaths
from fertsim.model.solver.store import ChanceStore
from fertsim.parallel import in_order

_BY_AGE = "contraception.prevalence_by_age"
_LEAST_GROUP = 256  # women of each cohort


def in_whole_groups(women: int, groups: int = GROUPS) -> int:
    """Round the women of a cohort up to what the groups can share."""
    return math.ceil(women / (groups * _LEAST_GROUP)) * groups * _LEAST_GROUP


def _maternal_mortality(scenario: Scenario, year: int) -> float:
    """Return maternal deaths per birth. Without a figure, they halve every 5.5 years of life expectancy."""
    per_100_000 = scenario.get("health.maternal_mortality", year)
    if per_100_000 is None:
        per_100_000 = min(np.exp(13.9 - 0.125 * scenario.get("health.life_expectancy", year)), 2000)
    return per_100_000 / 100_000


def _child_mortality(scenario: Scenario, year: int) -> float:
    """Return the chance that a child dies before the age of 5."""
    own = scenario.get("health.child_survival", year)
    return (own_child_deaths(own) if own else child_deaths(scenario.get("health.life_expectancy", year)))[59]


def _without_starts(years: np.ndarray) -> np.ndarray:
    years = years.copy()
    years["start"] = years["inactive_start"] = 0
    return years


@dataclass(frozen=True)
class Case:
    """The base or one policy, simulated but not yet counted in persons."""

    name: str
    scenario: Scenario
    groups: Groups
    policy: PolicySettings
    pinned: bool  # whether its prevalence was solved for, and not left to follow other changes

    @property
    def solution(self) -> Solution:
        return self.groups.whole.solution


@dataclass(frozen=True)
class Outcome:
    """A case counted in persons."""

    case: Case
    accounts: Accounts
    parts: list[Accounts]  # those of each group of women, whose spread is the simulation noise
    uncertainty: Uncertainty | None  # of its difference from the base


@dataclass
class _Base:
    """What the next study of the same base can reuse."""

    groups: Groups | None = None
    without_use: ModernRates | None = None  # its first group, if nobody ever started a method
    # Its first group under each variation of behaviour, by the sizes of the variations in the last study.
    varied: dict[tuple[float, ...], list[ModernRates]] = field(default_factory=dict)


@lru_cache(maxsize=2)
def _recent_base(base: Scenario, seed: int, groups: tuple[int, int]) -> _Base:
    return _Base()


class Study:
    """Simulates the base when it is made, and then any number of policies on the same women."""

    def __init__(
        self,
        base: Scenario,
        span: Span,
        people: People,
        assumed: Assumptions,
        women: int,
        seed: int,
        threads: int,
        tick: Callable[[], None],
        groups: int = GROUPS,
    ) -> None:
        """`base` runs in single years from the population's, and lists every method that a policy uses.

        A study of one group is quicker, but has no `outcomes`.
        """
        self.base = base
        self.span = span
        self.assumed = assumed
        self.threads = threads
        self._people = people
        self._years = people.years(base)
        self.women = in_whole_groups(women, groups)
        self._groups = groups, self.women // groups  # their number, and the women of a cohort in each
        self._seed = seed
        self._store = ChanceStore()
        self._earlier_rules, self._earlier_renewals = (
            method in current_job().earlier_methods for method in ("policy_rules", "renewals")
        )
        self._tick = lambda _: tick()
        self._kept = _Base() if self._store.replaying else _recent_base(base, seed, self._groups)
        if self._kept.groups is None:
            self._kept.groups = self._solved_base()
        self._base_groups = self._kept.groups
        self._store.keep(base, seed, True, self._base_groups.solved)

    def _solved_base(self) -> Groups:
        stored = self._store.find(self.base, self._seed, True)
        model = ModernModel(self.base, self._seed, self.threads, women=self.women, solved=stored)
        return solve_groups(model, *self._groups, self.threads, self._tick, stored, None)

    def base_for(self, policy: PolicySettings) -> Scenario:
        """Return the scenario that a policy departs from: the base, as it is at the policy's ages."""
        return base_among(self.base, self._base_groups.whole, policy.age_range) if policy.ages else self.base

    def _kept_statuses(self, scenario: Scenario) -> tuple[int, ...]:
        """Return the union statuses whose use by age a policy's scenario takes from the base."""
        changed = [name for name in scenario._values if differ(scenario, self.base, name, self.span)]
        if self._earlier_rules or any(name.endswith("_by_age") for name in changed):
            return ()
        wives = () if self.base.get(_BY_AGE) else (MARRIED,)  # a given pattern is kept already
        # A change in who has sex outside unions must be free to move their use.
        return wives if any(name.startswith("exposure.") for name in changed) else (*wives, UNMARRIED)

    def _solved(self, scenario: Scenario, policy: PolicySettings) -> Groups:
        """Simulate a policy's scenario and solve its chances, starting from those of the base."""
        base, stored = self._base_groups.model, self._store.find(scenario, self._seed, True)
        if policy.ages:
            model: ModernModel = AmongAges(
                scenario, base, policy.age_range, self.span.start, self.threads, stored
            )
        else:
            model = ModernModel(
                scenario, self._seed, self.threads, women=self.women, base=base, solved=stored,
                first_year=base.schedules.first_year, kept=self._kept_statuses(scenario),
            )  # fmt: skip
        groups = solve_groups(model, *self._groups, self.threads, self._tick, stored, self._base_groups)
        self._store.keep(scenario, self._seed, True, groups.solved)
        return groups

    def _to_solve(self, scenario: Scenario, base: Scenario) -> Scenario:
        """Return the scenario whose chances a case takes.

        A policy that sets neither prevalence nor the mix is solved with the base's retention, so that its own
        retention then moves prevalence.
        """
        if any(differ(scenario, base, name, self.span) for name in (PREVALENCE, MIX, _BY_AGE)):
            return scenario
        return scenario.updated(
            {name: base.get(name) if name in base._values else None for name in RETENTION}
        )

    def _with_starts_held(self, scenario: Scenario, policy: PolicySettings, solved: Groups) -> Groups:
        """Simulate a policy's retention and stock-outs, with the chances of starting of `solved`."""
        first_stage = solved.model
        model = ModernModel(
            scenario, self._seed, solved=first_stage.solved, first_year=first_stage.schedules.first_year
        )

        def changed(stage: ModernModel, shortage: Shortage | None) -> ModernModel:
            own = with_starts_held(model, stage)
            if shortage:
                own = shortage.as_first_released(own) if self._earlier_rules else shortage.applied(own)
            base = stage.at_other_ages if isinstance(stage, AmongAges) else stage
            return only_at(own, base, policy.age_range, self.span.start) if policy.ages else own

        shortage = Shortage.of(policy.stock_out, model.schedules, self.assumed) if policy.stock_out else None
        if shortage and not self._earlier_rules:
            shortage = shortage.with_lasting_starts_held(partial(changed, first_stage), self.threads)
        return changed_groups(solved, partial(changed, shortage=shortage), self.threads, self._tick)

    def case(self, name: str, scenario: Scenario, policy: PolicySettings) -> Case:
        """Simulate a policy's scenario on the base's women."""
        base = self.base_for(policy)
        scenario = with_methods_of(scenario, [base])
        solved = self._to_solve(scenario, base)
        groups = self._base_groups if solved == base else self._solved(solved, policy)
        if not policy.stock_out and solved == scenario:
            return Case(name, scenario, groups, policy, True)
        return Case(name, scenario, self._with_starts_held(scenario, policy, groups), policy, False)

    def measures(self, case: Case, counted: Accounts, policy: PolicySettings) -> dict[str, np.ndarray]:
        """Return a case's totals by year, with its shares taken among those of the policy's ages."""
        if not policy.ages:
            return counted.totals
        return counted.totals | shares_among(case.groups.whole, counted.course, policy.age_range)

    def _circumstances(self, case: Case) -> Circumstances:
        scenario = case.scenario
        before = self.span.start - self.base.periods[0]
        vital = [
            name for name in scenario._values if name.startswith(("health.", "migration.", "biology.sex"))
        ]
        years = self._years
        if any(differ(scenario, self.base, name, self.span) for name in vital):
            years = years[:before] + self._people.years(scenario)[before:]
        return Circumstances(
            self._people.in_january(years[0]),
            years,
            methods_of(scenario),
            np.array([_maternal_mortality(scenario, year) for year in scenario.periods]),
            np.array([_child_mortality(scenario, year) for year in scenario.periods]),
            case.policy.fixed_cost * (np.array(scenario.periods) >= self.span.start),
            self.assumed,
            self._earlier_renewals,
        )

    def counted(self, case: Case, base: Accounts | None = None) -> Accounts:
        """Return a case's accounts, without intervals. Its deaths are scaled from those of any `base`."""
        return accounts([case.groups.whole], self._circumstances(case), [base] if base else None)[0]

    def _under_variations(self, case: Case) -> list[ModernRates]:
        """Simulate a case's first group of women again, under each variation of behaviour."""
        under = partial(first_group_under, case.groups, tick=self._tick)
        return list(in_order(under, variations(self.assumed), self.threads))

    def _base_under_variations(self, base: Case) -> list[ModernRates]:
        sizes = tuple(self.assumed[key] for name in VARIED if (key := f"uncertain.{name}") in self.assumed)
        varied = self._kept.varied.get(sizes) or self._under_variations(base)
        self._kept.varied = {sizes: varied}
        return varied

    def present_use(self, base: Outcome) -> dict[str, np.ndarray]:
        """Return what all the base's use averts each year, measured on its first group of women."""
        groups = self._base_groups
        self._kept.without_use = self._kept.without_use or first_group_under(
            groups, _without_starts, self._tick
        )
        return averted_by_use(
            groups.parts[0], self._kept.without_use, self._circumstances(base.case), base.accounts
        )

    def prevalence_error(self) -> float:
        """Return the standard error of the base's prevalence in the start year, or 0 if it has none."""
        share = self.base.get(PREVALENCE, self.span.start)
        return (
            self.assumed["uncertain.prevalence"] * share * (1 - share)
            if "uncertain.prevalence" in self.assumed
            else 0
        )

    def base_doubt(self, case: Case) -> float:
        """Return that error as a share of the gap between the base and a policy's goal for prevalence.

        Were the base's prevalence higher, the policy would start higher too, and end at the same goal.
        """
        base, by = self.base_for(case.policy), goal_year(case.policy)
        gaps = {
            year: abs(case.scenario.get(PREVALENCE, year) - base.get(PREVALENCE, year))
            for year in self.span.years
        }
        errors = [
            self.prevalence_error() * self.span.phase(year, by) for year, gap in gaps.items() if gap > 1e-4
        ]
        return sum(errors) / sum(gaps.values()) if errors else 0

    def outcomes(self, cases: list[Case]) -> list[Outcome]:
        """Count each case, with the uncertainty of its difference from the first, which is the base."""
        base_groups = cases[0].groups
        # Behaviour cannot move a difference that is not there.
        any_differs = any(case.groups is not base_groups for case in cases)
        varied = self._base_under_variations(cases[0]) if any_differs else []
        runs = [base_groups.whole, *base_groups.parts, *varied]
        base, *bases = accounts(runs, self._circumstances(cases[0]))
        found = [Outcome(cases[0], base, bases[:GROUPS], None)]
        for case in cases[1:]:
            own = varied if case.groups is base_groups else self._under_variations(case)
            runs = [case.groups.whole, *case.groups.parts, *own]
            whole, *parts = accounts(runs, self._circumstances(case), [base, *bases])
            pairs = list(zip(parts, bases, strict=True))
            uncertainty = Uncertainty.of(
                whole, base, pairs, case.pinned, self.assumed, self.base_doubt(case), methods_of(self.base)
            )
            found.append(Outcome(case, whole, parts[:GROUPS], uncertainty))
        return found
