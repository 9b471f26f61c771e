"""Checks the sections [country] and [origin], which say where a scenario came from and hold no inputs."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fertsim.errors import suggestion
from fertsim.model.scenario.inputs import YEAR
from fertsim.model.scenario.kinds import SHARE, Invalid, Number, numbered

ERRORS = ("asfr_error", "tfr_error", "prevalence_error", "use_by_age_error", "unmet_need_error")


def _code(letters: int, value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(f"[A-Za-z]{{{letters}}}", value):
        raise Invalid(f'{str(value)[:60]!r} is no code. Give {letters} letters, like "{"KEN"[:letters]}".')
    return value.upper()


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise Invalid("must be text. Put it in double quotes.")
    return value


def _names(value: object) -> list[str]:
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) for each in value):
        raise Invalid('must be a list of names, like ["prevalence"], or [] for none.')
    return list(dict.fromkeys(value))


def _by_period(kind: Number, value: object) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise Invalid("must be a table by first year, like { 1970 = 7.8, 1975 = 7.6 }.")
    return {str(int(YEAR.check(year))): kind.check(each) for year, each in numbered(value).items()}


_SURVEY_CHECKS: dict[str, Callable[[object], object]] = {
    "year": Number(1900, 2200).check,
    "kind": _text,
    "prevalence": SHARE.check,
    "unmet_need": SHARE.check,
    "tfr": Number(0, 20).check,
}


def _surveys(value: object) -> list[dict[str, object]]:
    if not isinstance(value, list | tuple) or not all(
        isinstance(each, Mapping) and {"year", "kind"} <= each.keys() <= _SURVEY_CHECKS.keys()
        for each in value
    ):
        raise Invalid('must be a list of tables, like [{ year = 2022.3, kind = "DHS", prevalence = 0.62 }].')
    return [{key: _SURVEY_CHECKS[key](figure) for key, figure in each.items()} for each in value]


_COUNTRY_CHECKS: dict[str, Callable[[object], object]] = {
    "iso3": partial(_code, 3),
    "iso2": partial(_code, 2),
    "m49": Number(0, 999, whole=True).check,
    "subregion": _text,
    "fitted_until": YEAR.check,
    "borrowed": _names,
    "newest_survey": YEAR.check,
    **dict.fromkeys([*ERRORS, "future_tfr_error"], Number(0, 1000).check),
    **dict.fromkeys(["prevalence_se", "abortion_se", "desired_children_se"], Number(0, 10).check),
    "tfr_targets": partial(_by_period, Number(0, 20)),
    "unmet_need_targets": partial(_by_period, SHARE),
    "surveys": _surveys,
}


def checked_country(value: object) -> dict[str, Any]:
    """Return the entries of [country] in normal form, or raise `Invalid`."""
    if not isinstance(value, Mapping):
        raise Invalid(
            "is a section that describes a fit. To start from a country, write "
            'extends = "kenya" at the top of the file.'
        )
    for key in value:
        if key not in _COUNTRY_CHECKS:
            raise Invalid(f"is not known. {suggestion(key, _COUNTRY_CHECKS)}").under(key)
    if value.get("iso3") is None:
        raise Invalid('is missing. Give the country\'s code, like iso3 = "KEN".', ".iso3")
    country = {}
    for key, check in _COUNTRY_CHECKS.items():
        if value.get(key) is not None:
            try:
                country[key] = check(value[key])
            except Invalid as invalid:
                raise invalid.under(key) from None
    return country


_ORIGIN_KINDS: dict[str, tuple[type, str]] = {
    "group": (str, "must be text. Put it in double quotes."),
    "assumed": (dict, 'must be a table of inputs and their values, like { "abortion.unintended" = 0.4 }.'),
    "warnings": (list, "must be a list of sentences, or [] for none."),
}


def checked_origin(value: object) -> dict[str, Any]:
    """Return the entries of [origin] that are not empty, or raise `Invalid`."""
    if not isinstance(value, Mapping):
        raise Invalid("is a section that `survey` and `calibrate` write. Write [origin], or remove it.")
    for key, entry in value.items():
        if key not in _ORIGIN_KINDS:
            raise Invalid(f"is not known. {suggestion(key, _ORIGIN_KINDS)}").under(key)
        kind, problem = _ORIGIN_KINDS[key]
        if not isinstance(entry, kind) or (kind is list and not all(isinstance(each, str) for each in entry)):  # type: ignore[attr-defined]
            raise Invalid(problem).under(key)
    return {key: entry for key, entry in value.items() if entry}
