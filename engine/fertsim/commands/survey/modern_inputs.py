"""Estimating the inputs of the modern rules from a survey.

An input that the file does not show is assumed, and says so. Marriage and preferences come from the women's
answers, discontinuation from the calendar, and abortion from the calendar or a history of pregnancies.
"""

import numpy as np

from fertsim.commands.survey.inactivity import estimate_inactivity
from fertsim.commands.survey.inputs import (
    DEFAULTS,
    Estimate,
    assumed,
    current_status,
    estimate_marriage,
    estimate_mortality,
    estimated,
)
from fertsim.commands.survey.measures import FEWEST, Measures
from fertsim.model.scenario import modern_methods
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.schedules.unions import by_age
from fertsim.surveys import variables as dhs
from fertsim.surveys.discontinuation import life_table
from fertsim.surveys.family_planning import first_sex_median, method_names

_TO_FIT = "no question measures it"
_ACTIVE_LEVEL, _ACTIVE_UNMARRIED = 1.1, 0.6  # above the defaults, which have to stand for inactive women too
_MANY_UNMARRIED_USERS = 0.15  # from this prevalence, their pattern by age is fitted
_EPISODES = 125  # DHS reports show no rate from fewer
_RARE = 0.005  # of users. A rarer method is left out, since each costs time in every run.
# About this share of first-year stops. The rules allow no switch in the half-year of starting, and none to
# sterilization while spacing.
_CAN_SWITCH = 0.7
_UNSEEN_ABORTION = "the file does not show it: put in your region's figure"


def _default(key: str, why: str = "the file does not show it") -> dict[str, Estimate]:
    return {key: assumed(MODERN_INPUTS[key].default, why)}


def _ages(measures: Measures) -> dict[str, Estimate]:
    weight = measures.sample.weight * measures.sample.factor
    women = np.array([weight[measures.aged(range(age, age + 5))].sum() for age in range(15, 50, 5)])
    women[(measures.sample.age_limit - 15) // 5 :] = 0
    shares = dict(zip(range(15, 50, 5), (women / women.sum()).round(4).tolist(), strict=True))
    return {"ages.weights": estimated(shares, "the sample's women")}


def _child_brides(measures: Measures) -> float:
    """Return the share of their years at 10-14 that women now under 25 spent after a first union."""
    women = measures.sample.women
    months = np.where(
        women["ever_in_union"] == 0, 0, np.clip(women["born"] + 180 - women["first_marriage"], 0, 60)
    )
    return measures.everyone.mean(months / 60, measures.aged(range(15, 25)), all_women=True)


def _marriage(measures: Measures) -> dict[str, Estimate]:
    sample = measures.sample
    found = {key: each for key, each in DEFAULTS.items() if key.startswith("marriage.")}
    found |= estimate_marriage(measures.everyone)
    shares = {each.ages.start: each.value for ages in measures.groups for each in measures.in_union(ages)}
    if len(shares) < 4:
        return found
    dissolved = found["marriage.dissolved"]
    basis = "married or living together"
    ages = np.arange(15, 50, 5)
    wives = np.interp(ages, list(shares), list(shares.values()))
    if not sample.has("marital_status"):
        wives *= 1 - np.interp(ages + 2.5, list(dissolved.value), list(dissolved.value.values()))
        basis = "women with a date of first union, less the assumed share of unions that have ended"
    table = dict(zip(ages.tolist(), wives.round(4).tolist(), strict=True))
    if sample.has("first_marriage") and np.isfinite(youngest := _child_brides(measures)):
        table = {10: round(min(youngest, table[15]), 4)} | table
    return {"marriage.in_union": estimated(table, basis), "marriage.dissolved": dissolved}


def _first_sex(measures: Measures) -> dict[str, Estimate]:
    if not measures.sample.has("first_sex"):
        return _default("exposure.first_sex_age")
    for first in 20, 25, 30:
        if np.isfinite(median := first_sex_median(measures.everyone, range(first, first + 5))):
            basis = f"median among women aged {first}-{first + 4}"
            return {"exposure.first_sex_age": estimated(np.clip(median, 12.5, 40), basis)}
    return _default("exposure.first_sex_age")


def _insusceptibility(measures: Measures) -> dict[str, Estimate]:
    still = current_status(measures.sample, "amenorrhoeic", "abstaining")
    basis = "current status after recent births"
    if (mean := still.sum()) > 0:
        variation = np.sqrt(max(2 * np.arange(len(still)) @ still / mean**2 - 1, 0))
        return {
            "health.insusceptible_months": estimated(mean, basis),
            "health.insusceptible_variation": estimated(np.clip(variation, 0.3, 1.2), basis),
        }
    if (nursing := current_status(measures.sample, "breastfeeding").sum()) > 0:
        months = round(2 + nursing / 2, 1)
        return {"health.insusceptible_months": assumed(months, "2 months and half of breastfeeding")}
    return _default("health.insusceptible_months")


def _desired_children(measures: Measures, tfr: float) -> dict[str, Estimate]:
    ideal = measures.sample.women["ideal_children"]
    none = measures.everyone.mean(1.0 * (ideal == 0), ideal < dhs.NON_NUMERIC)
    numeric = (ideal > 0) & (ideal < dhs.NON_NUMERIC)
    mean = measures.everyone.mean(ideal, numeric)
    if np.count_nonzero(numeric * measures.sample.weight) < FEWEST or not mean > 0:
        guess = round(float(np.clip(0.8 * tfr + 0.6, 1.5, 9)), 1)
        return {"motivation.desired_children": assumed(guess, "near the TFR")}
    # Rounding to whole children adds a twelfth to the variance.
    spread = np.sqrt(max(measures.everyone.mean((ideal - mean) ** 2, numeric) - 1 / 12, 0))
    return {
        "motivation.desired_children": estimated(np.clip(mean, 0.5, 11), "mean ideal number above 0"),
        "motivation.want_none": estimated(none, "an ideal number of 0"),
        "motivation.desired_variation": estimated(min(spread / mean, 1.5), "spread of ideal numbers"),
    }


def _first_birth_age(measures: Measures) -> dict[str, Estimate]:
    ages = [each.value for each in measures.age_at_first_birth()]
    if not ages:
        return _default("motivation.first_birth_age", _TO_FIT)
    age = round(max(ages[0] - 2, 15), 1)
    return {"motivation.first_birth_age": assumed(age, "two years before the median first birth")}


def _twins(measures: Measures) -> dict[str, Estimate]:
    births = measures.sample.births
    second = (np.diff(births.mother, prepend=-1) == 0) & (np.diff(births.date, prepend=0) == 0)
    weight = measures.sample.weight[births.mother]
    if measures.sample.histories.one_each:
        return _default("biology.twins")
    if np.count_nonzero(weight) < 2000:
        return _default("biology.twins", "too few births to show it")
    share = min(weight @ second / (weight @ ~second), 0.5)
    return {"biology.twins": estimated(share, "of all listed deliveries")}


def _method_mix(measures: Measures) -> dict[str, Estimate]:
    names = method_names(measures.sample)
    weight = measures.sample.weight * measures.aged(measures.all_ages)
    for among, basis in (measures.wives, "married users"), (True, "all users"):
        users = (names != "") & among & (weight > 0)
        if users.sum() >= FEWEST / 2:
            shares = {}
            for name in np.unique(names[users]):
                share = np.average(names[users] == name, weights=weight[users])
                if share >= _RARE and name in modern_methods.METHODS:
                    shares[str(name)] = share
            total = sum(shares.values())
            order = sorted(shares, key=lambda name: -shares[name])
            mix = {name: round(float(shares[name] / total), 4) for name in order}
            return {"contraception.methods": estimated(mix, basis)}
    return _default("contraception.methods")


def _discontinuation(measures: Measures, mix: dict[str, float]) -> dict[str, Estimate]:
    """Estimate the rates of failure, discontinuation and switching from the 12-month life table.

    A method with few episodes is drawn towards its built-in rate, scaled to what all together show.
    """
    if measures.sample.calendar is None or not measures.discontinuation():
        return {}
    methods = [name for name in mix if name not in modern_methods.PERMANENT]
    whole = life_table(measures.everyone, methods)
    tables = {name: life_table(measures.everyone, [name]) for name in methods}
    if not whole["episodes"] >= _EPISODES:
        return {}
    episodes = np.array([tables[name]["episodes"] for name in methods])
    basis = "12-month life table"
    if thin := [name for name in methods if tables[name]["episodes"] < _EPISODES]:
        basis += f"; partly built-in rates for {', '.join(thin)}, with few episodes"
    found = {}
    for key, field, reason in (
        ("failure_rates", "failure", "failure"),
        ("discontinuation", "discontinuation", "any"),
    ):
        usual = np.array([getattr(modern_methods.METHODS[name], field) for name in methods])
        scaled = usual * whole[reason] / np.average(usual, weights=episodes)
        own = np.nan_to_num([tables[name][reason] for name in methods])
        rates = np.where(episodes < _EPISODES, (episodes * own + FEWEST * scaled) / (episodes + FEWEST), own)
        table = dict(zip(methods, np.minimum(rates, 0.95).round(4).tolist(), strict=True))
        found[f"contraception.{key}"] = estimated(table, basis)
    # The input is of women who still have a motive, and counts those who draw the same method again.
    with_motive = whole["any"] - whole["failure"] - whole["wanted_pregnancy"] - whole["other_fertility"]
    could_switch = _CAN_SWITCH * with_motive * (1 - np.sum((episodes / episodes.sum()) ** 2))
    if could_switch > 0:
        found["contraception.switching"] = estimated(
            min(whole["switch"] / could_switch, 1), "12-month life table"
        )
    return found


def _contraception(measures: Measures, tfr: float) -> dict[str, Estimate]:
    # Across countries, each ten points of prevalence go with about 0.7 fewer children, from near 7.
    guess = round(float(np.clip((7 - tfr) / 7, 0.03, 0.7)), 2)
    found = {"contraception.prevalence": assumed(guess, "usual at this TFR, since the file does not show it")}
    for each in measures.prevalence(measures.all_ages):
        found["contraception.prevalence"] = estimated(each.value, "any method, among married women")
    for each in measures.prevalence_unmarried(measures.all_ages):
        found["contraception.prevalence_unmarried"] = estimated(
            each.value, "any method, among women not in a union"
        )
        if each.value > _MANY_UNMARRIED_USERS:
            found["contraception.unmarried_starts_by_age"] = assumed({22: 1.0, 27: 1.0, 47: 0.4}, _TO_FIT)
    found |= _method_mix(measures)
    return found | _discontinuation(measures, found["contraception.methods"].value)


def _abortion_in_calendar(measures: Measures) -> Estimate:
    """Estimate the share of unintended pregnancies aborted, from terminations beyond natural loss."""
    sample = measures.sample
    usual = MODERN_INPUTS["abortion.unintended"].default
    unintended = measures.unintended_births()
    if sample.calendar is None or not unintended:
        return assumed(usual, _UNSEEN_ABORTION)
    states = sample.calendar.states[:, :60]
    women, ago = np.nonzero(np.isin(states, [ord("B"), ord("T")]) & (sample.weight > 0)[:, None])
    if len(women) < 500:
        return assumed(usual, _UNSEEN_ABORTION)
    born = states[women, ago] == ord("B")
    weight = sample.weight[women]
    ages = (sample.women["interview"][women] - ago - sample.women["born"][women] - np.where(born, 9, 3)) / 12
    defaults = {name: each.default for name, each in MODERN_INPUTS.items()}
    lost = np.average(by_age(defaults, "biology.miscarriage", ages), weights=weight)
    births = np.average(born, weights=weight) / (1 - defaults["biology.stillbirth"])
    aborted = 1 - lost - births
    error = np.sqrt(births * (1 - births) * np.sum(weight**2)) / weight.sum()
    if aborted < -2 * error:
        why = "the calendar has fewer terminations than natural loss would give, so they are under-reported"
        return assumed(usual, f"{why}: put in your region's figure")
    aborted = max(aborted, 0)
    share = aborted / max(aborted + births * unintended[0].value, 1e-9)
    basis = "terminations beyond natural loss. Women under-report them, so it may be low"
    return estimated(min(share, 0.9), basis)


def _abortion(measures: Measures) -> Estimate:
    """Estimate abortion. Women under-report it, so a history of pregnancies gives only a floor."""
    found = _abortion_in_calendar(measures)
    if np.isnan(per_birth := measures.sample.abortions_per_birth):
        return found
    # Without answers on planning, the lowest share is that for births that were all unintended.
    unintended = measures.unintended_births()
    floor = min(per_birth / max(per_birth + (unintended[0].value if unintended else 1), 1e-9), 0.9)
    reported = f"{per_birth:.3f} reported abortions per live birth"
    if floor > found.value:
        return estimated(floor, f"the least that {reported} imply. Women under-report them, so it may be low")
    if found.status == "estimated":
        return found._replace(basis=f"{found.basis}. The {reported} imply at least {floor:.2f}")
    basis = f"{reported} imply at least {floor:.2f}, and women under-report them: put in your region's figure"
    return assumed(found.value, basis)


def estimate_modern_inputs(measures: Measures, tfr: float) -> dict[str, Estimate]:
    """Return every input that a scenario of the modern rules needs, by key."""
    return {
        **_ages(measures),
        **_marriage(measures),
        **_first_sex(measures),
        "exposure.unmarried": assumed(_ACTIVE_UNMARRIED, _TO_FIT),
        **estimate_inactivity(measures),
        "health.life_expectancy": DEFAULTS["health.life_expectancy"],
        **estimate_mortality(measures.everyone),
        **_insusceptibility(measures),
        **_desired_children(measures, tfr),
        **_first_birth_age(measures),
        **_default("motivation.interval_months", _TO_FIT),
        **_contraception(measures, tfr),
        "abortion.unintended": _abortion(measures),
        "biology.fecundability_level": assumed(_ACTIVE_LEVEL, _TO_FIT),
        **_twins(measures),
    }
