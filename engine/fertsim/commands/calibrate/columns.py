"""The headings, units and number formats of the columns that are particular to `fertsim calibrate`."""

from fertsim.output.columns import Column, count, hundredths, named, whole

COLUMNS: dict[str, Column] = {
    **named("population estimate simulated residual"),
    "value": Column("Observed"),
    "age": whole("From age", "years"),
    "age_end": whole("First age after the range", "years"),
    "parity": whole("From parity", "births"),
    "parity_end": whole("First parity after the range", "births"),
    "low": Column("Low end of 95% interval"),
    "high": Column("High end of 95% interval"),
    "on_bound": Column("On a bound"),
    "z": hundredths("Residual", "standard errors"),
    "largest_z": hundredths("Largest residual", "standard errors"),
    "targets": count("Targets"),
    "rmse": Column("Root mean square error"),
    "agrees": Column("Model agrees"),
}
