"""Slopes that reuse solved chances, against differences between whole runs that each solve their own."""

import numpy as np
import pytest

from fertsim.model.rules.modern import ModernModel
from fertsim.model.rules.slopes import Change, Slopes, needs_solving
from fertsim.model.scenario.numbers import neighbouring_knots
from fertsim.model.simulation import settled, tally
from modern_support import over, static

CHANGES = {
    "motivation.desired_children": 3.2,
    "motivation.interval_months": 44,
    "biology.fecundability_level": 0.8,
    "contraception.starts_by_age.22": 2,
    "exposure.unmarried": 0.2,
}


def solved(scenario, women):
    return settled(ModernModel(scenario, 1), women, 1)[0]


def measure(rates):
    return np.concatenate([rates.births_per_woman(), rates.unmet_need().sum(1), rates.married_prevalence()])


@pytest.mark.parametrize("unmarried", [None, 0.12])
@pytest.mark.slow
def test_a_static_scenario(unmarried):
    base = static({"contraception.prevalence_unmarried": unmarried})
    changed = [base.updated({key: value}) for key, value in CHANGES.items()]
    found = Slopes(solved(base, 131_072), 131_072).differences(
        [Change(each) for each in changed], measure, [0] * 3, 1
    )
    whole = np.array([measure(tally(each, 131_072, 1, 1)) for each in (base, *changed)])
    # Each has a paired error of about 0.004 children, and 0.0005 in a share. A tenth is left for curvature.
    assert found == pytest.approx(whole[1:] - whole[0], rel=0.1, abs=0.02)
    assert np.abs(found - (whole[1:] - whole[0]))[:, 1:].max() < 0.004
    assert np.abs(found[:, 0]).max() > 0.2


def test_a_knot_leaves_earlier_years_alone_and_sharing_them_changes_nothing():
    base = over(2000, 2020, {"motivation.desired_children.by_year": {2000: 4, 2010: 3.5, 2015: 3.5}}, step=5)
    key = "motivation.desired_children.by_year.2015"
    changed, slopes = base.updated({key: 3}), Slopes(solved(base, 2048), 2048)
    assert neighbouring_knots(base, key) == (2010, None)
    assert neighbouring_knots(base, key.replace("2015", "2000")) == (None, 2010)
    (shared,), (anew,) = (
        slopes.differences([Change(changed, since)], measure, base.periods * 3, 2) for since in (2010, None)
    )
    assert shared.tolist() == anew.tolist()
    whole = measure(tally(changed, 8192, 1, 2)) - measure(tally(base, 8192, 1, 2))
    assert whole[3] < -0.04 and shared == pytest.approx(whole, abs=0.02)


def test_what_acts_through_the_chances_needs_a_whole_run():
    assert needs_solving(static(), "contraception.methods.pill") and needs_solving(
        static(), "contraception.prevalence"
    )
    assert not any(needs_solving(static(), key) for key in CHANGES)
    assert needs_solving(static({"contraception.raise_demand": True}), "motivation.interval_months")
