"""The settings of a policy's file, as pydantic models. docs/impact.md describes each key."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    field_serializer,
    model_validator,
)

from fertsim.files.specs import SpecModel, dotted
from fertsim.model.scenario.kinds import SHARE, ByMethod, Invalid, Kind, Number
from fertsim.wording import listed


def _checked_as(kind: Kind) -> BeforeValidator:
    """Return a validator with a scenario's own messages, which recognise 55 written for 0.55."""

    def check(value: Any) -> Any:
        try:
            return kind.check(value)
        except Invalid as invalid:
            raise ValueError(f"{invalid.place.lstrip('.')}: {invalid.problem}") from None

    return BeforeValidator(check)


def _first_and_last_age(value: Any) -> tuple[int, int]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give the first age and the last, like [15, 24]")
    try:
        first, last = (int(Number(15, 49, whole=True, unit="years").check(age)) for age in value)
    except Invalid as invalid:
        raise ValueError(invalid.problem) from None
    if first > last:
        raise ValueError(f"give the younger age first: [{last}, {first}]")
    return first, last


Ages = Annotated[tuple[int, int], BeforeValidator(_first_and_last_age)]
Share = Annotated[float, _checked_as(SHARE)]
Mix = Annotated[dict[str, float], _checked_as(ByMethod(True))]
Year = Annotated[int, Field(description="a year, like 2035")]
GOALS = ("prevalence", "modern_prevalence", "demand_satisfied")
SOUGHT = ("tfr", "unmet_need", "unintended_pregnancies")
SHARED = ("latest", "costs", "risks", "uncertain")  # they describe the country, so they reach the base too


class NewMethod(SpecModel):
    name: Annotated[
        str, Field(min_length=1, max_length=40, pattern=r"^[^.]+$", description="a name with no full stop")
    ]
    share: Share  # of users
    failure: Share
    discontinuation: Share = 0.35


class StockOut(SpecModel):
    methods: Annotated[list[str], Field(min_length=1)]
    years: Annotated[list[Year], Field(min_length=1)]
    share: Share = 1.0  # of visits that find none


def _as_list(value: Any) -> Any:
    """One stock-out may be given without its list."""
    if value is None:
        return []
    return [value] if isinstance(value, Mapping) else value


class Seek(SpecModel):
    """A goal to be reached in the cheapest way."""

    tfr: Annotated[float, Field(gt=0, le=10)] | None = None
    unmet_need: Share | None = None
    unintended_pregnancies: NonNegativeFloat | None = None  # in the year, in persons
    shares: dict[str, tuple[Share, Share]] = {}  # the least and the most of each method

    @model_validator(mode="after")
    def _one_goal(self) -> "Seek":
        if sum(getattr(self, name) is not None for name in SOUGHT) != 1:
            raise ValueError(f"give one goal, from {', '.join(SOUGHT)}")
        return self

    @property
    def goal(self) -> tuple[str, float]:
        """The goal's measure and its value."""
        return next((name, value) for name in SOUGHT if (value := getattr(self, name)) is not None)


class Latest(SpecModel):
    """The figures of a survey that is newer than the base."""

    year: Year | None = None
    prevalence: Share | None = None
    methods: Mix | None = None
    tfr: Annotated[float, Field(ge=0.5, le=10)] | None = None
    maternal_mortality: (
        Annotated[float, Field(ge=1, le=10_000, description="deaths per 100,000 births")] | None
    ) = None


class MethodCosts(SpecModel):
    unit: Annotated[str, Field(max_length=40)] | None = None
    units_a_year: NonNegativeFloat | None = None
    lasts_years: PositiveFloat | None = None
    cyp: NonNegativeFloat | None = None
    price: NonNegativeFloat | None = None
    removal: NonNegativeFloat | None = None
    per_adopter: NonNegativeFloat | None = None
    per_user_year: NonNegativeFloat | None = None


class Costs(SpecModel):
    currency: Annotated[str, Field(min_length=1, max_length=30)] | None = None
    per_dollar: PositiveFloat | None = None  # turns the built-in prices into that currency
    discount: Share | None = None
    methods: dict[str, MethodCosts] = {}


class PolicySettings(SpecModel):
    name: Annotated[str, Field(min_length=1, max_length=80)] | None = None
    by: Year | None = None
    prevalence: Share | None = None
    modern_prevalence: Share | None = None
    demand_satisfied: Share | None = None
    at_least: bool = False
    after: Literal["hold", "keep-lead"] = "hold"
    ages: Ages | None = None
    methods: Mix | None = None
    shares: dict[str, Share] = {}
    new_method: NewMethod | None = None
    less_discontinuation: Share | None = None
    more_postpartum: Annotated[float, Field(ge=0, le=9, description="0.5 for 50% more")] | None = None
    stock_out: Annotated[list[StockOut], BeforeValidator(_as_list)] = []
    later_marriage: Annotated[float, Field(ge=0, le=10, description="years")] | None = None
    raise_demand: bool = False
    fixed_cost: NonNegativeFloat = 0  # a year
    set: Annotated[dict[str, Any], dotted()] = {}
    seek: Seek | None = None
    latest: Latest | None = None
    costs: Costs | None = None
    risks: dict[str, NonNegativeFloat] | None = None
    uncertain: dict[str, NonNegativeFloat] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "PolicySettings":
        goals = [name for name in (*GOALS, "seek") if getattr(self, name) is not None]
        if len(goals) > 1:
            raise ValueError(f"{listed(goals)} each set prevalence. Keep one")
        if sum(bool(each) for each in (self.methods, self.shares, self.seek)) > 1:
            raise ValueError("methods, shares and seek each set the mix. Keep one")
        if self.ages and self.seek:
            raise ValueError("seek chooses for all ages. Leave out ages, or give a goal like prevalence")
        gradual = [*goals, *(name for name in ("methods", "shares") if getattr(self, name))]
        if gradual and self.by is None:
            raise ValueError(
                f"{gradual[0]} needs a year. Add by = 2035 at the top of the file, or --set by=2035"
            )
        return self

    @field_serializer("stock_out", mode="wrap")
    def _one_without_its_list(self, stock_outs: list[StockOut], usual: Any) -> Any:
        return usual(stock_outs)[0] if len(stock_outs) == 1 else usual(stock_outs)

    @property
    def goal(self) -> tuple[str, float] | None:
        """The measure and the value of the policy's goal, if it has one."""
        if self.seek:
            return self.seek.goal
        return next(((name, value) for name in GOALS if (value := getattr(self, name)) is not None), None)

    @property
    def age_range(self) -> range:
        """The ages among which its goal is measured."""
        first, last = self.ages or (15, 49)
        return range(first, last + 1)

    @property
    def has_modern_goal(self) -> bool:
        return self.modern_prevalence is not None or self.demand_satisfied is not None

    @property
    def sets_the_mix(self) -> bool:
        return bool(self.methods or self.shares or self.new_method)


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge dotted keys into a policy's settings. A key that belongs to a scenario goes under [set]."""
    merged = dict(settings)
    for key, value in changes.items():
        # A near miss of a policy's key is taken as one, so that the error suggests it.
        own = get_close_matches(key.partition(".")[0], PolicySettings.model_fields, 1, 0.85)
        *tables, last = key.split(".") if own else ["set", key]
        table = merged
        for name in tables:
            table[name] = dict(table[name]) if isinstance(table.get(name), Mapping) else {}
            table = table[name]
        table[last] = value
    return merged
