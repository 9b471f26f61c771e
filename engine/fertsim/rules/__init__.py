"""Each set of rules as a `Model`, which joins its schedules, its kernel and its tables."""

from fertsim.rules.inoue import InoueModel
from fertsim.rules.model import Model
from fertsim.rules.modern import ModernModel
from fertsim.scenario.scenario import Scenario


def model_class(scenario: Scenario) -> type[Model]:
    return ModernModel if scenario.rules == "modern" else InoueModel
