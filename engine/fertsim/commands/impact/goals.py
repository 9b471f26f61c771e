"""A policy's goal for contraceptive use, as a path of prevalence and of the method mix.

Use grows in a straight line from the start year to the goal's year. After that it is held, or it keeps its
lead over the base. With `at_least` it never falls below the base's. A goal for modern methods follows the
same path, and traditional use stays at the base's level in every year.
"""

from collections.abc import Mapping

from fertsim.commands.impact.policy_paths import Span, departing
from fertsim.commands.impact.spec import PolicySettings
from fertsim.errors import InputError
from fertsim.language import tr
from fertsim.model.scenario.modern_methods import TRADITIONAL
from fertsim.model.scenario.scenario import Scenario, source_of

PREVALENCE, MIX = "contraception.prevalence", "contraception.methods"


def modern_share(mix: Mapping[str, float]) -> float:
    """Return the share of a mix's users whose method is modern."""
    return sum(share for name, share in mix.items() if name not in TRADITIONAL) / sum(mix.values())


def use_in(scenario: Scenario, year: int, *, modern: bool) -> float:
    """Return the prevalence that a scenario asks for in a year, of any method or of the modern ones."""
    return scenario.get(PREVALENCE, year) * (modern_share(scenario.get(MIX, year)) if modern else 1)


def goal_year(policy: PolicySettings) -> int | None:
    """Return the last year that a key under [set] gives a prevalence for, or else `by`."""
    years = []
    for key in policy.set:
        year = key.removeprefix(f"{PREVALENCE}.by_year.")
        if year.isdigit():
            years.append(int(year))
    return max(years, default=policy.by)


def _against_base(
    line: dict[int, float], base: dict[int, float], policy: PolicySettings, by: int
) -> dict[int, float]:
    """Apply the policy's `after` and `at_least` to a straight line of use, and return use by year."""
    lead = line[by] - base[by]
    path = dict(line)
    for year in line:
        if year > by and policy.after == "keep-lead":
            path[year] = min(max(base[year] + lead, 0), 1)
        if policy.at_least:
            met_already = year <= by and lead <= 0
            path[year] = base[year] if met_already else max(path[year], base[year])
    return path


def with_modern_use(scenario: Scenario, year: int, modern: float) -> tuple[float, dict[str, float]]:
    """Return a year's prevalence and mix, if modern use is as given and traditional use is unchanged."""
    prevalence, mix = scenario.get(PREVALENCE, year), scenario.get(MIX, year)
    before = use_in(scenario, year, modern=True)
    if modern == before:
        return prevalence, mix
    if modern and not modern_share(mix):
        raise _no_modern_method(scenario)
    traditional = prevalence - before
    if not modern + traditional:
        return 0.0, mix
    modern_scale = modern / (modern_share(mix) or 1)
    use = {name: share * (prevalence if name in TRADITIONAL else modern_scale) for name, share in mix.items()}
    return min(modern + traditional, 1), {name: each / sum(use.values()) for name, each in use.items()}


def _no_modern_method(scenario: Scenario) -> InputError:
    return InputError(
        tr(
            "{source}: the mix has no modern method to reach the goal with. Add one under [shares].",
            source=source_of(scenario),
        )
    )


def with_modern_goal(
    scenario: Scenario, base: Scenario, span: Span, policy: PolicySettings, goal: float
) -> Scenario:
    """Return the scenario with modern use on a path to `goal`. A mix that the policy gives is kept."""
    assert policy.by is not None
    first = use_in(scenario, span.origin, modern=True)
    line = {year: first + (goal - first) * span.phase(year, policy.by) for year in span.years}
    of_base = {year: use_in(base, year, modern=True) for year in span.years}
    path = _against_base(line, of_base, policy, policy.by)
    if not policy.sets_the_mix:
        practice = {year: with_modern_use(scenario, year, path[year]) for year in span.years}
        return departing(
            scenario, span, {PREVALENCE: lambda year: practice[year][0], MIX: lambda year: practice[year][1]}
        )
    if goal and not modern_share(scenario.get(MIX, policy.by)):
        raise _no_modern_method(scenario)

    def prevalence(year: int) -> float:
        share = modern_share(scenario.get(MIX, year))
        needed = min(path[year] / share, 1) if share else scenario.get(PREVALENCE, year)
        return max(needed, base.get(PREVALENCE, year)) if policy.at_least else needed

    return departing(scenario, span, {PREVALENCE: prevalence})


def with_prevalence_goal(scenario: Scenario, base: Scenario, span: Span, policy: PolicySettings) -> Scenario:
    """Apply `after` and `at_least` to a scenario whose prevalence is already on its straight line."""
    line = {year: scenario.get(PREVALENCE, year) for year in span.years}
    of_base = {year: base.get(PREVALENCE, year) for year in span.years}
    path = _against_base(line, of_base, policy, goal_year(policy) or span.start)
    return scenario if path == line else departing(scenario, span, {PREVALENCE: path.__getitem__})
