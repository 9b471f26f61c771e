"""Every command of fertsim, one row each.

The command line, the package's public names, `read`, `report` and `replay` all work from this list. A row
holds only names, and a command's modules are imported when they are first needed. So `import fertsim` and
`fertsim --help` are instant.

A command lives in `commands/NAME/`. Its `cli.py` defines NAME, as a function or as a Typer group. If it has
a result, it also has a `report.py` that draws the result, and a `columns.py` that names its columns.
"""

from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class ResultKind:
    """A kind of stored result."""

    name: str  # as `run.json` has it
    result_class: str  # one of the command's public names
    title: str
    main_table: str = ""  # the one that a notebook shows. By default it is the first.
    errors_are_noise: bool = False  # whether its standard errors are simulation noise alone
    is_translated: bool = False  # whether its report follows --language


@dataclass(frozen=True)
class Command:
    """What the rest of fertsim needs to know of one command."""

    name: str
    public: dict[str, str] = field(default_factory=dict)  # the module in its folder that has each name
    kind: ResultKind | None = None
    replayed: tuple[str, ...] = ()  # the public functions that `replay` may call again
    examples: str = ""  # the folder under scenarios/ that has its bundled examples
    example_call: str = ""  # what a user types before an example's name, if not the command's name alone
    has_workbook: bool = False  # whether its `workbook.py` writes the first sheets of a workbook

    def module(self, name: str) -> ModuleType:
        """Import one module of the command's folder."""
        return import_module(f"fertsim.commands.{self.name}.{name}")


COMMANDS = (
    Command(
        "run",
        {"simulate": "api", "Result": "result"},
        ResultKind("run", "Result", "Simulated fertility", "summary", errors_are_noise=True),
        replayed=("simulate",),
    ),
    Command(
        "impact",
        {"impact": "api", "Impact": "api"},
        ResultKind(
            "impact", "Impact", "What a programme averts and costs", errors_are_noise=True, is_translated=True
        ),
        replayed=("impact",),
        examples="policies",
        example_call="impact COUNTRY",
        has_workbook=True,
    ),
    Command("app"),
    Command("scenarios"),
    Command("report", {"plots": "api", "write_report": "api"}),
    Command("replay", {"replay": "api"}),
    Command(
        "calibrate",
        {"calibrate": "api", "Calibration": "result"},
        ResultKind("calibration", "Calibration", "A calibration"),
        replayed=("calibrate",),
    ),
    Command(
        "validate",
        {"validate": "api", "Validation": "api"},
        ResultKind("validation", "Validation", "A comparison with Inoue (1977)", "errors"),
        replayed=("validate",),
    ),
    Command(
        "survey",
        {"analyse_survey": "api", "Survey": "api"},
        ResultKind("survey", "Survey", "Estimates from a survey"),
        replayed=("analyse_survey",),
    ),
    Command("export", {"export_survey": "api"}),
    Command(
        "experiment",
        {"experiment": "api", "Experiment": "result"},
        ResultKind("experiment", "Experiment", "An experiment", "effects", errors_are_noise=True),
        replayed=("experiment",),
        examples="experiments",
    ),
    Command(
        "project",
        {"project": "api", "Projection": "api"},
        ResultKind("projection", "Projection", "A population projection", errors_are_noise=True),
        replayed=("project",),
    ),
    Command(
        "regions",
        {"regions": "api", "Regions": "api"},
        ResultKind("regions", "Regions", "A projection by place and education", errors_are_noise=True),
        replayed=("regions",),
        examples="regions",
    ),
    Command(
        "mortality",
        {"estimate_mortality": "api", "Mortality": "api"},
        ResultKind("mortality", "Mortality", "Estimates of child mortality"),
        replayed=("estimate_mortality",),
    ),
    Command(
        "rank",
        {"rank": "api", "Ranking": "api"},
        ResultKind("ranking", "Ranking", "A ranking"),
        replayed=("rank",),
        examples="rankings",
    ),
    Command("bench", {"bench": "api"}),
    Command("countries", {"fit_countries": "api"}, replayed=("fit_countries",)),
    Command(
        "plan",
        {
            "plan_goal": "goal",
            "plan_budget": "budget",
            "plan_birth_rates": "birth_rates",
            "plan_stationary": "stationary",
            "Plan": "result",
        },
        ResultKind("plan", "Plan", "A plan", errors_are_noise=True),
        replayed=("plan_goal", "plan_budget", "plan_birth_rates", "plan_stationary"),
    ),
)
COMMAND_OF_KIND = {command.kind.name: command for command in COMMANDS if command.kind}
KINDS = {command.kind.name: command.kind for command in COMMANDS if command.kind}
