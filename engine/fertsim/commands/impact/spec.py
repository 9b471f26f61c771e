"""The settings of a policy's file, as pydantic models. docs/policies.md describes each key."""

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
from fertsim.language import tr
from fertsim.model.scenario.kinds import SHARE, ByMethod, Invalid, Kind, Number
from fertsim.wording import labelled, listed


def _checked_as(kind: Kind) -> BeforeValidator:
    """Return a validator with a scenario's own messages, which recognise 55 written for 0.55."""

    def check(value: Any) -> Any:
        try:
            return kind.check(value)
        except Invalid as invalid:
            place = invalid.place.lstrip(".")
            raise ValueError(labelled(place, tr(invalid.problem)) if place else invalid.problem) from None

    return BeforeValidator(check)


def _first_and_last_age(value: Any) -> tuple[int, int]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(tr("give the first age and the last, like [15, 24]"))
    try:
        first, last = (int(Number(15, 49, whole=True, unit="years").check(age)) for age in value)
    except Invalid as invalid:
        raise ValueError(invalid.problem) from None
    if first > last:
        raise ValueError(tr("give the younger age first: [{last}, {first}]", last=last, first=first))
    return first, last


def _first_and_last_year(value: Any) -> tuple[int, int]:
    if (
        not isinstance(value, list | tuple)
        or [type(year) for year in value] != [int, int]
        or value[0] >= value[1]
    ):
        raise ValueError(tr("give the first year and then a later one, like [2026, 2030]"))
    return value[0], value[1]


Ages = Annotated[tuple[int, int], BeforeValidator(_first_and_last_age)]
Share = Annotated[float, _checked_as(SHARE)]
Mix = Annotated[dict[str, float], _checked_as(ByMethod(True))]
Wastage = Annotated[float, _checked_as(Number(0, 0.9))]
Year = Annotated[int, Field(description="a year, like 2035")]
# The goals that several places can share out, with the women among whom each is measured.
SHARED_OUT = {
    **dict.fromkeys(["prevalence", "modern_prevalence"], "women_in_union"),
    **dict.fromkeys(["prevalence_all", "modern_prevalence_all"], "women"),
}
GOALS = (*SHARED_OUT, "demand_satisfied")
SOUGHT = ("tfr", "unmet_need", "unintended_pregnancies")
SHARED = ("latest", "costs", "risks", "uncertain")  # they describe the country, so they reach the base too
FOR_EVERY_PLACE = frozenset({"year", "maternal_mortality"})  # the keys of [latest] that places may share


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
            raise ValueError(tr("give one goal, from {keys}", keys=", ".join(SOUGHT)))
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
    unmet_need: Share | None = None  # it is used only beside a TFR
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
    wastage: Wastage | None = None


class Care(SpecModel):
    """The user's prices of care, for each pregnancy that ends in this way."""

    delivery: NonNegativeFloat | None = None
    abortion: NonNegativeFloat | None = None
    miscarriage: NonNegativeFloat | None = None


class Costs(SpecModel):
    currency: Annotated[str, Field(min_length=1, max_length=30)] | None = None
    per_dollar: PositiveFloat | None = None  # turns the built-in prices into that currency
    price_year: Annotated[int, Field(ge=1990, le=2100, description="a year, like 2026")] | None = None
    inflation: Annotated[float, Field(ge=0, le=0.5, description="a share a year, like 0.03")] | None = None
    discount: Share | None = None
    overheads: Annotated[float, Field(ge=0, le=3, description="a share, like 0.2 for 20% more")] | None = None
    wastage: Wastage | None = None
    buffer_months: Annotated[float, Field(ge=0, le=36, description="months of use")] | None = None
    care: Care = Care()
    methods: dict[str, MethodCosts] = {}


class PolicySettings(SpecModel):
    name: Annotated[str, Field(min_length=1, max_length=80)] | None = None
    plan_years: Annotated[tuple[int, int], BeforeValidator(_first_and_last_year)] | None = None
    by: Year | None = None
    prevalence: Share | None = None
    modern_prevalence: Share | None = None
    prevalence_all: Share | None = None
    modern_prevalence_all: Share | None = None
    demand_satisfied: Share | None = None
    each_place: bool = False
    places: dict[str, dict[str, Any]] = {}  # lines that hold in one place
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

    @model_validator(mode="before")
    @classmethod
    def _by_the_plans_end(cls, given: Any) -> Any:
        years = given.get("plan_years") if isinstance(given, Mapping) else None
        return {"by": years[1], **given} if isinstance(years, list | tuple) and len(years) == 2 else given

    @model_validator(mode="after")
    def _consistent(self) -> "PolicySettings":
        goals = [name for name in (*GOALS, "seek") if getattr(self, name) is not None]
        if len(goals) > 1:
            raise ValueError(tr("{keys} each set prevalence. Keep one", keys=listed(goals)))
        if sum(bool(each) for each in (self.methods, self.shares, self.seek)) > 1:
            raise ValueError(tr("methods, shares and seek each set the mix. Keep one"))
        if self.ages and self.seek:
            raise ValueError(tr("seek chooses for all ages. Leave out ages, or give a goal like prevalence"))
        gradual = [*goals, *(name for name in ("methods", "shares") if getattr(self, name))]
        if gradual and self.by is None:
            raise ValueError(
                tr(
                    "{key} needs a year. Add by = 2035 at the top of the file, or --set by=2035",
                    key=gradual[0],
                )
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
        goals = self.modern_prevalence, self.modern_prevalence_all, self.demand_satisfied
        return any(each is not None for each in goals)

    @property
    def has_goal_for_all(self) -> bool:
        """Whether its goal is among all women, in a union or not."""
        return self.prevalence_all is not None or self.modern_prevalence_all is not None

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
