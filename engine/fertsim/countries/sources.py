"""The folder of published tables from which countries are fitted."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from fertsim.options import PathLike


@dataclass(frozen=True)
class Sources:
    locations: pl.DataFrame
    annual: pl.DataFrame
    asfr: pl.DataFrame
    death_rates: pl.DataFrame
    population: pl.DataFrame
    in_union: pl.DataFrame
    prevalence: pl.DataFrame
    surveys: pl.DataFrame
    surveys_by_age: pl.DataFrame
    methods: pl.DataFrame
    dhs: pl.DataFrame
    abortion: pl.DataFrame
    maternal: pl.DataFrame


_FILES = {
    "locations": "locations",
    "annual": "wpp_annual",
    "asfr": "wpp_asfr_annual",
    "death_rates": "wpp_mx_5y",
    "population": "wpp_population",
    "in_union": "in_union_by_age",
    "prevalence": "fp_married_model_2018",
    "surveys": "fp_surveys",
    "surveys_by_age": "fp_surveys_by_age",
    "methods": "fp_methods_2018",
    "dhs": "dhs_latest",
    "abortion": "abortion_by_region",
    "maternal": "maternal_mortality",
}


def read_sources(folder: PathLike, until: int | None = None) -> Sources:
    paths = {name: next(Path(folder).glob(f"{stem}.csv*")) for name, stem in _FILES.items()}
    return Sources(**{name: pl.read_csv(path, infer_schema_length=20_000) for name, path in paths.items()})
