"""The result of any plan."""

from fertsim.errors import InputError
from fertsim.results.stored import Stored
from fertsim.scenario.loading import load
from fertsim.scenario.scenario import Scenario


def not_converged(source: str, detail: str) -> InputError:
    return InputError(
        f"{source}: the solver did not converge ({detail}), so there is no optimum to report. "
        "Check that the inputs are in consistent units, or try more starts or fewer periods."
    )


class Plan(Stored):
    """Its frames depend on the model: see docs/planning.md. `message` is the answer in a sentence."""

    _kind = "plan"

    @property
    def message(self) -> str:
        return self.record["message"]

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The scenarios that the plan leads to, by the name of their file."""
        return {name: load(settings) for name, settings in self.record.get("scenarios", {}).items()}

    def _texts(self) -> dict[str, str]:
        return {
            f"{name}.toml": scenario.to_toml() for name, scenario in self.scenarios.items()
        } | self.record.get("texts", {})
