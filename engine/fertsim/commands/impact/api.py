"""`fertsim.impact`: what a family-planning programme averts and costs.

It reads the base and the policies (`inputs`), and studies them in `one_place` or in `many_places`. From what
those find it writes the `tables` and the `headline`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from fertsim.commands.impact.headline import (
    choice,
    evidence,
    headline,
    place_in_words,
    present_use,
)
from fertsim.commands.impact.inputs import PolicyLike, plan_years, read_base, read_policies
from fertsim.commands.impact.one_place import (
    Options,
    Place,
    Setup,
    answer_of,
    begin,
    common_record,
    prepare,
    simulate,
    single_base,
)
from fertsim.commands.impact.sentences import in_language
from fertsim.commands.impact.tables import Tables
from fertsim.files.job import current_job
from fertsim.language import (
    ENGLISH,
    tr,
)
from fertsim.model.scenario.loader import ScenarioLike
from fertsim.model.scenario.scenario import resolved
from fertsim.model.scenario.several import is_regional, several_countries
from fertsim.options import (
    DEFAULT_SEED,
    Count,
    PathLike,
    PopulationLike,
    Progress,
    TablesLike,
    checked_seed,
    whole_number,
)
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored
from fertsim.parallel import local_threads

WOMEN, WOMEN_IN_EACH_PLACE, MAX_WOMEN = 8192, 2048, 10_000_000
Found = tuple[dict[str, Any], dict[str, pl.DataFrame]]  # a record and its tables


class Impact(Stored):
    """The result of `impact`: each case in persons, and each policy's differences from the base.

    It has the frames totals, cost_effectiveness, years, differences, methods, population, assumptions and
    present_use. With several places each has a column `place`, and their sum is the place "total".
    """

    totals: pl.DataFrame
    cost_effectiveness: pl.DataFrame
    years: pl.DataFrame
    differences: pl.DataFrame
    methods: pl.DataFrame
    population: pl.DataFrame
    assumptions: pl.DataFrame
    present_use: pl.DataFrame

    _kind = "impact"
    _names = (
        "totals",
        "cost_effectiveness",
        "years",
        "differences",
        "methods",
        "population",
        "assumptions",
        "present_use",
    )

    @property
    def headline(self) -> list[str]:
        """The answer, in a few sentences."""
        return list(self.record["headline"])


def _one_place(
    place: Place, setup: Setup, options: Options, threads: int, progress: Progress | None
) -> Found:
    done = 0

    def tick() -> None:
        if progress:
            progress(done, len(setup.policies) + 1)

    study, base = begin(setup, options, threads, tick)
    cases = []
    for policy, planned in zip(setup.policies, setup.planned, strict=True):
        cases.append(simulate(study, base, policy, planned))
        done += 1
    answer, on_goals = answer_of(place.name, setup, study, study.outcomes([base, *cases]))
    as_first_released = "plan_measures" in current_job().earlier_methods
    tables = Tables(answer, setup.span, setup.assumed["costs.discount"], as_first_released)
    frames = tables.all()
    sentences = list(setup.opening)
    cautions = setup.opening + [each for first in on_goals for each in first]
    for policy, case, ledger, first in zip(setup.policies, cases, answer.ledgers[1:], on_goals, strict=True):
        sentences += first + (
            [choice(case.name, case.policy)] if policy.settings.seek and case.policy.methods else []
        )
        sentences += headline(
            place_in_words(place.name), ledger, case.policy, frames, setup.span, setup.assumed
        )
    record = {
        "name": place.name,
        "headline": sentences + present_use(frames["present_use"]) + evidence(study, place.latest, cases),
        "cautions": [number for number, each in enumerate(sentences) if each in cautions],
        "warnings": answer.notes,
        "missed": answer.missed,
        "scenario": resolved(setup.base),
    }
    policies = {case.name: case.policy for case in cases}
    return record | common_record(setup, options, policies) | tables.parts(), frames


@replayable("scenarios/policies")
def impact(
    scenario: ScenarioLike | Sequence[ScenarioLike],
    policy: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    start: int | None = None,
    end: int | None = None,
    population: PopulationLike | None = None,
    provinces: TablesLike | None = None,
    women: Count | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    scheduler: str | None = None,
    language: str = ENGLISH,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Impact:
    """Count what a family-planning policy averts and costs, year by year, against a base.

    Parameters
    ----------
    scenario : name, path, dict or Scenario, or a list of them
        The base: a country, or a scenario of the modern rules. For several places it is a list, codes like
        "KEN,UGA", a UN subregion, "all", or the settings of `regions`.
    policy : name, path, dict or Scenario, or a list of them, optional
        Each is a few lines, as in docs/policies.md, or a whole scenario to follow from the start year.
    changes : dict, optional
        Values by dotted key, of a policy or of a scenario. They go into every policy, or make one.
    start, end : int, optional
        The year in which policies depart, and the last. By default the population's, and the scenario's end.
    population : name, path or frame, optional
        In place of the scenario's.
    provinces : path or frame, optional
        A table with a row for each province of the base: see docs/places.md.
    women : int, optional
        In each cohort: 8,192, or 2,048 in each of several places. It is rounded up to a multiple of 2,048.
    seed : int
        The same seed gives the same result.
    threads : int, optional
        All cores by default. It never changes the result.
    scheduler : str, optional
        The address of a Dask scheduler, which then runs the places.
    language : {"en", "fr"}
        Of the answer, its notes and the workbook. The tables are the same in both.
    out : path, optional
        A folder to write the result to. An interrupted study of several places goes on from what is there.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called often, with the work done and the work in all. It can stop the work by raising an exception.

    Returns
    -------
    Impact
        Each case in persons, the differences with their intervals, and the `headline`.

    Examples
    --------
    >>> result = fertsim.impact("nigeria", {"prevalence": 0.4, "by": 2030}, end=2030)
    >>> result.totals.filter(measure="births")["difference"][0] < 0
    True
    """
    regional = is_regional(scenario)
    countries = None if regional else several_countries(scenario)
    base = None if regional or countries else read_base(scenario, policy)  # type: ignore[arg-type]
    several = base is None or provinces is not None
    usual_women = WOMEN_IN_EACH_PLACE if several else WOMEN
    women = whole_number("women", usual_women if women is None else women, 1, MAX_WOMEN)
    threads = local_threads(threads, scheduler if several else None)
    policies = read_policies(policy, changes or {})
    start, end, from_first_year = plan_years(policies, start, end)
    options = Options(start, end, women, checked_seed(seed), from_first_year)

    if not several:
        assert base is not None
        if scheduler is not None:
            current_job().notes.append(tr("--scheduler has no effect with one place."))
        place = single_base(base, policies, population, start)
        setup = prepare(place, options)
        with Impact._opening(out, format, force) as output:
            record, tables = _one_place(place, setup, options, threads, progress)
            return Impact(in_language(record, language), tables)._save(output)

    # One place needs none of this, and it is slow to import.
    from fertsim.commands.impact.many_places import Runner
    from fertsim.commands.impact.places import with_policies
    from fertsim.commands.impact.together import checked, places_of, together

    places = with_policies(places_of(scenario, base, countries, population, provinces, options), policies)
    options, setup = checked(places, options)
    runner = Runner(threads, scheduler, None if out is None else Path(out).expanduser(), progress)
    with Impact._opening(out, format, force) as output:
        record, tables = together(places, policies, setup, options, runner)
        result = Impact(in_language(record, language), tables)._save(output)
    runner.clear()
    return result
