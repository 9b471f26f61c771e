"""Declares the tables from which countries are fitted: their files, columns and units.

docs/refitting.md describes them for users.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

FIRST, LAST = 1970, 2050  # the years that a country's scenario spans
GROUPS = range(15, 50, 5)  # of mothers


@dataclass(frozen=True)
class Field:
    """One column, with the values that it may hold."""

    kind: type[pl.DataType]
    low: float = 0
    high: float = 0
    cure: str = ""  # for a number outside those limits
    filled: bool = False  # no cell may be blank
    code: bool = False  # text whose case means nothing
    people: bool = False  # 3.400 may then be a whole number
    optional: bool = False  # the column may be absent, and is then blank


@dataclass(frozen=True)
class Layout:
    """One table, with its columns and the keys that tell its rows apart."""

    stem: str  # of the file's name, without any year
    fields: Mapping[str, Field]
    keys: tuple[str, ...]
    repeats: bool = False  # two surveys may share their keys
    ages: tuple[int, ...] = tuple(range(0, 101, 5))
    assumed: str = ""  # without the table. If nothing can be, it is required.

    @property
    def schema(self) -> dict[str, type[pl.DataType]]:
        return {name: field.kind for name, field in self.fields.items()}


METHODS = (
    "female_sterilization",
    "male_sterilization",
    "iud",
    "implant",
    "injectable",
    "pill",
    "male_condom",
    "female_condom",
    "vaginal_barrier_methods",
    "lactational_amenorrhea",
    "emergency_contraception",
    "other_modern_methods",
    "rhythm",
    "withdrawal",
    "other_traditional_methods",
)
OTHER_METHOD_ROWS = ("standard_days_method", "unknown", "all")  # in the tables that have a column `method`
_TEXT = Field(pl.String)
_CODE = Field(pl.String, code=True)
_NAME = replace(_TEXT, filled=True)
_ISO3 = replace(_CODE, filled=True)
_YEAR = Field(pl.Int64, 1800, 2300, "Give the year in four digits.", filled=True)
_AGE = Field(pl.Int64, 0, 100, "Give the first age of the group, with 100 for the oldest.", filled=True)
_FLAG = Field(pl.Int64, 0, 1, "Write 1 for yes and 0 for no.", filled=True)
_SHARE = Field(pl.Float64, 0, 1, "Write shares, not percentages: 0.21 for 21%.")
_EXPECTANCY = Field(pl.Float64, 1, 120, "Give life expectancy in years.")
_DEATHS = Field(pl.Float64, 0, 5, "Give deaths per person-year, not per 1,000.")
_PEOPLE = Field(pl.Float64, 0, 2e9, "Give the number of persons.", people=True)
_MEDIAN_AGE = Field(pl.Float64, 10, 45, "Give the age in years.")

_CHILDREN = Field(pl.Float64, 0.5, 15, "Give the mean number of children.")
_PER_1000 = Field(pl.Float64, 0.5, 500, "Give the rate per 1,000 women, not per woman.")


def _optional(**fields: Field) -> dict[str, Field]:
    return {name: replace(field, optional=True) for name, field in fields.items()}


_BY_YEAR = {"iso3": _ISO3, "year": _YEAR}
_BY_AGE = _BY_YEAR | {"age": _AGE}
_SURVEY = {"iso3": _ISO3, "year": replace(_YEAR, kind=pl.Float64), "ages": _TEXT, "population": _CODE}
_USE = dict.fromkeys(("in_union", "excluded", "subnational"), _FLAG) | {
    "prevalence_any": _SHARE,
    "unmet": _SHARE,
}

LAYOUTS = {
    "locations": Layout(
        "locations",
        {
            "iso3": _ISO3,
            "m49": Field(pl.Int64, 0, 999, "Give the UN's numeric code.", filled=True),
            "iso2": _CODE,
            "name": _NAME,
            "subregion": _TEXT,
            "region": _NAME,
            "under_90k": _FLAG,
        },
        ("iso3",),
    ),
    "annual": Layout(
        "wpp_annual",
        _BY_YEAR
        | dict.fromkeys(("e0", "e0_female", "e0_male"), _EXPECTANCY)
        | {
            "sex_ratio": Field(pl.Float64, 0.5, 2, "Give boys per girl: 1.05, not 105."),
            "net_migrants": Field(pl.Float64, -20_000, 20_000, "Give migrants in thousands."),
        },
        tuple(_BY_YEAR),
    ),
    "asfr": Layout(
        "wpp_asfr_annual",
        _BY_AGE | {"asfr": Field(pl.Float64, 0, 700, "Give births per 1,000 women a year.")},
        tuple(_BY_AGE),
    ),
    "death_rates": Layout(
        "wpp_mx_5y",
        _BY_AGE | {"female": _DEATHS, "male": _DEATHS},
        tuple(_BY_AGE),
        ages=(0, 1, *range(5, 101, 5)),
    ),
    "population": Layout("wpp_population", _BY_AGE | {"female": _PEOPLE, "male": _PEOPLE}, tuple(_BY_AGE)),
    "in_union": Layout("in_union_by_age", _BY_AGE | {"in_union": _SHARE}, tuple(_BY_AGE)),
    "prevalence": Layout(
        "fp_married_model", _BY_YEAR | {"prevalence_any": _SHARE, "unmet_any": _SHARE}, tuple(_BY_YEAR)
    ),
    "methods": Layout(
        "fp_methods", _SURVEY | dict.fromkeys(("any_method", *METHODS), _SHARE), tuple(_BY_YEAR), repeats=True
    ),
    "surveys": Layout(
        "fp_surveys",
        _SURVEY | _USE | _optional(series=_TEXT, se_modern=_SHARE, se_unmet=_SHARE),
        tuple(_BY_YEAR),
        repeats=True,
        assumed="prevalence follows fp_married_model alone, and use outside unions is not fitted",
    ),
    "surveys_by_age": Layout(
        "fp_surveys_by_age",
        _SURVEY | {"age": _AGE} | _USE,
        tuple(_BY_YEAR),
        repeats=True,
        assumed="contraceptive use by age is not fitted",
    ),
    "dhs": Layout(
        "dhs_latest",
        _BY_YEAR
        | {
            "ideal_children": _CHILDREN,
            "median_insusceptible_months": Field(pl.Float64, 0, 36, "Give the median in months."),
            "median_age_first_sex": _MEDIAN_AGE,
            "median_age_first_birth": _MEDIAN_AGE,
        }
        | _optional(median_birth_interval_months=Field(pl.Float64, 12, 120, "Give the median in months.")),
        tuple(_BY_YEAR),
        assumed="insusceptibility follows life expectancy, the age at first sex is a default, "
        "and no survey guides the children desired",
    ),
    "abortion": Layout(
        "abortion_by_region",
        {
            "region": _NAME,
            "year": _YEAR,
            "rate_per_1000": _PER_1000,
        },
        ("region", "year"),
        assumed="no region's abortion rates are fitted",
    ),
    "pregnancies": Layout(
        "abortion_unintended",
        _BY_YEAR
        | {
            f"{name}_rate{end}": _PER_1000
            for name in ("abortion", "unintended")
            for end in ("", "_80l", "_80u")
        },
        tuple(_BY_YEAR),
        assumed="a country has its region's abortion rate, and unintended pregnancies are not fitted",
    ),
    "later_methods": Layout(
        "dhs_method_mix",
        _BY_YEAR | {"method": _NAME, "share_of_users": _SHARE},
        (*_BY_YEAR, "method"),
        assumed="the method mix is from fp_methods alone",
    ),
    "discontinuation": Layout(
        "dhs_discontinuation",
        _BY_YEAR
        | {"method": _NAME, "episodes": Field(pl.Float64, 0, 1e7, "Give their number.", people=True)}
        | dict.fromkeys(("any", "failure", "wanted_pregnancy", "switch"), _SHARE),
        (*_BY_YEAR, "method"),
        repeats=True,
        assumed="each method has its built-in discontinuation",
    ),
    "preferences": Layout(
        "dhs_fertility_preferences",
        _BY_YEAR
        | dict.fromkeys(("tfr", "wanted_tfr", "children_ever_born_40_49", "ideal_children"), _CHILDREN)
        | {"want_no_more": _SHARE},
        tuple(_BY_YEAR),
        repeats=True,
        assumed="wanted fertility, wanting no more and children ever born are not fitted",
    ),
    "first_births": Layout(
        "age_at_first_birth",
        _BY_YEAR | {"age_at_first_birth": _MEDIAN_AGE, "statistic": _CODE, "ages": _TEXT},
        tuple(_BY_YEAR),
        assumed="the age at first birth is from dhs_latest alone",
    ),
    "maternal": Layout(
        "maternal_mortality",
        _BY_YEAR | {"mmr": Field(pl.Float64, 0, 20_000, "Give deaths per 100,000 live births.")},
        tuple(_BY_YEAR),
        assumed="maternal mortality has its default",
    ),
}
