"""Month-by-month fertility microsimulation, after Inoue (1977). See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from fertsim.benchmarking import bench
    from fertsim.calibration.fitting import calibrate
    from fertsim.calibration.result import Calibration
    from fertsim.calibration.validation import Validation, validate
    from fertsim.comparing import compare
    from fertsim.countries.refitting import fit_countries
    from fertsim.errors import InputError
    from fertsim.experiments.result import Experiment
    from fertsim.experiments.running import experiment
    from fertsim.mortality.estimating import Mortality, estimate_mortality
    from fertsim.planning.birth_rates import plan_birth_rates
    from fertsim.planning.budget import plan_budget
    from fertsim.planning.goal import plan_goal
    from fertsim.planning.result import Plan
    from fertsim.planning.stationary import plan_stationary
    from fertsim.programmes.assessing import Impact, impact
    from fertsim.projection.projecting import Projection, project
    from fertsim.ranking.ranks import Ranking, rank
    from fertsim.reading import read
    from fertsim.regional.projecting import Regions, regions
    from fertsim.replaying import replay
    from fertsim.report.page import plots, write_report
    from fertsim.results.result import Result
    from fertsim.results.stored import Stored
    from fertsim.scenario.country_list import list_countries
    from fertsim.scenario.loading import load, scenarios
    from fertsim.scenario.scenario import Scenario
    from fertsim.simulation import simulate
    from fertsim.survey.analysis import Survey, analyse_survey
    from fertsim.survey.export import export_survey

# Loaded on first use, so that `import fertsim` and `fertsim --help` are instant.
_HOMES = {
    "Calibration": "calibration.result",
    "Experiment": "experiments.result",
    "Impact": "programmes.assessing",
    "InputError": "errors",
    "Mortality": "mortality.estimating",
    "Plan": "planning.result",
    "Projection": "projection.projecting",
    "Ranking": "ranking.ranks",
    "Regions": "regional.projecting",
    "Result": "results.result",
    "Scenario": "scenario.scenario",
    "Stored": "results.stored",
    "Survey": "survey.analysis",
    "Validation": "calibration.validation",
    "analyse_survey": "survey.analysis",
    "bench": "benchmarking",
    "calibrate": "calibration.fitting",
    "compare": "comparing",
    "estimate_mortality": "mortality.estimating",
    "experiment": "experiments.running",
    "export_survey": "survey.export",
    "fit_countries": "countries.refitting",
    "impact": "programmes.assessing",
    "list_countries": "scenario.country_list",
    "load": "scenario.loading",
    "plan_birth_rates": "planning.birth_rates",
    "plan_budget": "planning.budget",
    "plan_goal": "planning.goal",
    "plan_stationary": "planning.stationary",
    "plots": "report.page",
    "project": "projection.projecting",
    "rank": "ranking.ranks",
    "read": "reading",
    "regions": "regional.projecting",
    "replay": "replaying",
    "scenarios": "scenario.loading",
    "simulate": "simulation",
    "validate": "calibration.validation",
    "write_report": "report.page",
}
__all__ = [
    "Calibration",
    "Experiment",
    "Impact",
    "InputError",
    "Mortality",
    "Plan",
    "Projection",
    "Ranking",
    "Regions",
    "Result",
    "Scenario",
    "Stored",
    "Survey",
    "Validation",
    "analyse_survey",
    "bench",
    "calibrate",
    "compare",
    "estimate_mortality",
    "experiment",
    "export_survey",
    "fit_countries",
    "impact",
    "list_countries",
    "load",
    "plan_birth_rates",
    "plan_budget",
    "plan_goal",
    "plan_stationary",
    "plots",
    "project",
    "rank",
    "read",
    "regions",
    "replay",
    "scenarios",
    "simulate",
    "validate",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fertsim' has no attribute {name!r}")
    found = getattr(import_module(f"fertsim.{_HOMES[name]}"), name)
    import_module("fertsim.results.without_pandas").explain_missing_pandas()
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
