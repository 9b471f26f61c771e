"""A rough answer for one policy in one place, several times sooner than `impact` gives its own.

It simulates fewer women, in one group and with no variations. So it has neither intervals nor sentences.
"""

import numpy as np
import polars as pl

from fertsim.commands.impact.api import WOMEN
from fertsim.commands.impact.inputs import PolicyLike, plan_years, read_policies
from fertsim.commands.impact.one_place import Options, Setup, prepare, simulate, single_base
from fertsim.commands.impact.spec import PolicySettings
from fertsim.commands.impact.study import Study
from fertsim.model.rates.frames import frame
from fertsim.model.scenario.scenario import Scenario
from fertsim.options import DEFAULT_SEED

FIRST_WOMEN = 1024  # in each cohort


def as_studied(base: Scenario, policy: PolicyLike, end: int, population: str | None) -> Setup:
    """Return the base and the policy as `impact` would simulate them, with any figures under [latest]."""
    policies = read_policies(policy, {})
    start, _, from_first_year = plan_years(policies, None, end)
    options = Options(start, end, WOMEN, DEFAULT_SEED, from_first_year)
    return prepare(single_base(base, policies, population, start), options)


def first_look(base: Scenario, policy: PolicyLike, end: int, population: str | None) -> pl.DataFrame:
    """Return an impact's table `years`, without its standard errors."""
    setup = as_studied(base, policy, end, population)
    # So little work gains nothing from threads, and the browser needs a core.
    study = Study(
        setup.base,
        setup.span,
        setup.people,
        setup.assumed,
        FIRST_WOMEN,
        DEFAULT_SEED,
        threads=1,
        tick=lambda: None,
        groups=1,
    )
    without = study.case("base", setup.base, PolicySettings())
    with_policy = simulate(study, without, setup.policies[0], setup.planned[0])
    of_base = study.counted(without)
    totals = of_base.totals, study.counted(with_policy, of_base).totals
    years = np.array(setup.span.years)
    columns = {name: np.array([each[name][-len(years) :] for each in totals]) for name in of_base.totals}
    return frame({"case": np.array([["base"], ["policy"]]), "year": years, **columns})
