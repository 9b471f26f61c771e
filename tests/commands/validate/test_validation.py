"""What the README and docs/validation.md say of Inoue's tables and Leridon's, to the digits printed."""

import tomllib

import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.bundled import bundled
from manual import row, says

PUBLISHED = {
    table["name"]: table
    for table in tomllib.loads((bundled("calibration") / "published.toml").read_text("utf-8"))["table"]
}
PREDICTED = ["Table 4", "Table 8", "Table 9", "Table 11", "Table 12"]
# Table 13's TFRs from 1970 to 1999, and the size in 2000 that Table 14 gives for the first.
UN_MEDIUM, UN_MEDIUM_MILLIONS = [7.2, 7.0, 6.6, 6.0, 5.2, 4.5], 147
VARIANT_4_IN_TABLE_13 = [7.1, 6.7, 6.4, 6.2, 3.3, 2.6]


@pytest.fixture(scope="module")
def validation():
    return fertsim.validate()


def errors(validation, table, measure):
    return validation.errors.filter(table=table, measure=measure).select("paper_error", "our_error").row(0)


def figure(validation, table, **where):
    return validation.comparisons.filter(table=table, **where).row(by_predicate=pl.lit(True), named=True)


def tfr_gaps(validation, *tables):
    rows = validation.comparisons.filter(pl.col("table").is_in(tables), measure="tfr")
    return rows.select("row", gap=(pl.col("ours") - pl.col("paper")).abs()).sort("gap", descending=True)


def root_mean_square(gaps):
    return np.sqrt(np.mean(np.square(np.asarray(gaps))))


@pytest.mark.parametrize(
    "table,measure,papers,limit",
    [
        ("Table 1", "asfr", 10.1, 5),
        ("Table 2", "parity_per_cent", 7.6, 5),
        ("Table 3", "starting_interval", 1.5, 1.5),
        ("Table 5", "tfr", 0.17, 0.06),
        ("Table 6", "asfr_1950", 14.7, 9),
        ("Table 6", "asfr_1960", 12.9, 7),
        ("Table 4", "tfr", None, 0.20),
        ("Table 8", "tfr", None, 0.35),
        ("Table 9", "tfr", None, 0.25),
        ("Table 11", "tfr", None, 0.30),
        ("Table 12", "tfr", None, 0.30),
    ],
)
def test_errors_against_the_paper(validation, table, measure, papers, limit):
    """These limits hold whatever the manual says."""
    found = validation.errors.filter(table=table, measure=measure).row(0, named=True)
    assert found["our_error"] <= limit
    assert found["paper_error"] == (papers and pytest.approx(papers, rel=0.015))
    assert found["status"] == ("fitted" if papers else "predicted")


def test_the_headlines(validation):
    papers_asfr, asfr = errors(validation, "Table 1", "asfr")
    papers_tfr, tfr = errors(validation, "Table 5", "tfr")
    predicted = [root_mean_square(tfr_gaps(validation, table)["gap"]) for table in PREDICTED]
    sizes = validation.comparisons.filter(pl.col("row").str.ends_with(", 2000"), table="Table 14")
    short = 100 * (1 - sizes["ours"] / sizes["paper"])
    for words in (
        f"root mean square error is {asfr:.1f} per 1,000 on the Hutterites' age-specific rates",
        f"{tfr:.2f} on Japan's post-war TFRs. The paper's own are {papers_asfr:.1f} and {papers_tfr:.2f}",
        f"root mean square error is {min(predicted):.2f} to {max(predicted):.2f} children",
        f"the worst row is {tfr_gaps(validation, *PREDICTED)['gap'][0]:.1f} off",
        f"populations in 2000 are {short.min():.0f} to {short.max():.0f}% below",
    ):
        says(words, "README.md")


@pytest.mark.parametrize(
    "table,measure,label,digits",
    [
        ("Table 1", "asfr", "ASFR, per 1,000", 1),
        ("Table 1", "tfr", "1 | TFR", 2),
        ("Table 2", "parity_per_cent", "Parity, index of dissimilarity", 1),
        ("Table 2", "mean_parity", "Mean parity", 2),
        ("Table 3", "starting_interval", "Intervals, months", 1),
        ("Table 5", "tfr", "5, Japan | TFR", 2),
        ("Table 5", "crude_birth_rate", "Crude birth rate", 1),
        ("Table 6", "asfr_1950", "ASFR in 1950-54", 1),
        ("Table 6", "asfr_1960", "ASFR in 1960-64", 1),
    ],
)
def test_fitted_tables(validation, table, measure, label, digits):
    says(row(label, *(f"{error:.{digits}f}" for error in errors(validation, table, measure))))


def test_where_the_paper_is_closer(validation):
    closer = validation.errors.filter(pl.col("paper_error") < pl.col("our_error"))
    assert closer.select("table", "measure").rows() == [("Table 1", "tfr"), ("Table 2", "mean_parity")]
    for table, measure, name in (("Table 1", "tfr", "TFR"), ("Table 2", "mean_parity", "mean parity")):
        found = figure(validation, table, measure=measure)
        says(f"{name} is {found['observed']:.2f} and ours {found['ours']:.2f}")
    intervals = validation.comparisons.filter(table="Table 3")
    gaps = intervals.filter(measure="interval")["ours"] - intervals["observed"].drop_nulls()
    says(f"Counted its way, our error is {root_mean_square(gaps):.1f}, and the paper is closer")


def test_table_7(validation):
    asfr, tfr, crude = (errors(validation, "Table 7", m)[1] for m in ("asfr", "tfr", "crude_birth_rate"))
    says(f"{asfr:.1f} on the ASFR, {tfr:.2f} on the TFR and {crude:.1f} on the crude birth rate")


@pytest.mark.parametrize("table", PREDICTED)
def test_predicted_tables(validation, table):
    tfr, worst = errors(validation, table, "tfr")[1], tfr_gaps(validation, table)["gap"][0]
    crude = "" if table == "Table 4" else f"{errors(validation, table, 'crude_birth_rate')[1]:.1f}"
    says(row(table.removeprefix("Table "), f"{tfr:.2f}", f"{worst:.1f}", crude))


def test_the_worst_rows(validation):
    (first, most), (second, next_most) = tfr_gaps(validation, "Table 8").rows()[:2]
    numbers = " and ".join(label.split(".")[0] for label in (first, second))
    says(f"rows {numbers} of Table 8 are furthest from ours, by {most:.1f} and {next_most:.1f}")


def test_tables_that_chose_a_rule_say_so(cli):
    code, printed, _ = cli("validate", "--women", 100)
    assert code == 0 and printed.count("used to choose a rule (predicted)") == 2
    assert all(f"Table {number}: not a pure prediction" in printed for number in (8, 9))


def test_the_rule_that_table_9_chose(validation):
    other = fertsim.load("pakistan").updated({"motivation.spacing_from": "birth"})
    gaps = [
        fertsim.simulate(other.updated(changes), women=200_000).summary["tfr"][0] - tfr
        for _, changes, tfr, _ in PUBLISHED["Table 9"]["variants"]
    ]
    chosen = errors(validation, "Table 9", "tfr")[1]
    says(f"{chosen:.2f}, against {root_mean_square(gaps):.2f} from the birth", "docs/model.md")


def test_the_hutterites_fecundability_and_childlessness(validation):
    hutterite = fertsim.load("hutterite")
    curve = tomllib.loads((bundled("calibration") / "hutterite/fit.toml").read_text("utf-8"))["fit"]
    knots = {int(key.split(".")[-1]): hutterite.get(key) for key in [*curve, "biology.fecundability.26"]}
    ages = sorted(age for age in knots if knots[age] == max(knots.values()))
    says(f"peaks at {max(knots.values()):.2f} at {ages[0]}-{ages[-1]}")
    childless = figure(validation, "Table 2", row="0")
    says(f"leaves {childless['ours']:.1f}% of wives childless, against {childless['observed']}% observed")
    papers_curve = fertsim.simulate(hutterite.updated({"biology.fecundability": "inoue"}), women=1e6)
    says(f"gives them a TFR of {papers_curve.summary['tfr'][0]:.1f}, against", "docs/model.md")


def test_japans_abortions(validation):
    early, fitted = (figure(validation, "Japan's abortions", row=years) for years in ("1950-54", "1955-59"))
    later = fertsim.load("japan").updated({"time": {"start": 1970, "end": 1975}})
    late = 100 * fertsim.simulate(later, women=200_000).summary["abortion_ratio"][0]
    assert fitted["ours"] == pytest.approx(68, abs=5)  # the target's standard error
    assert errors(validation, "Japan's abortions", "abortions_1955")[0] is None
    says(row("1950-54", "", f"{early['paper']:.0f}", f"{early['ours']:.0f}"))
    says(row("1955-59", f"{fitted['observed']:.0f} in 1955", "", f"{fitted['ours']:.0f}"))
    says(row("1970-74", "28 in 1972", 45, f"{late:.0f}"))


@pytest.mark.parametrize("age", [30, 35, 40])
def test_leridon(validation, age):
    found = validation.comparisons.filter(pl.col("row").str.starts_with(f"From {age}"), table="Leridon 2004")
    says(row(age, *(f"{each:.0f}" for pair in found.select("paper", "ours").rows() for each in pair)))
    assert (found["ours"] < found["paper"]).all()


def table_11(variant):
    """Its TFRs from 1970 to 1999."""
    series = PUBLISHED["Table 11"]["series"]
    name = f"pakistan-variant-{variant}"
    return next(each["paper"][:6] for each in series if (each["scenario"], each["measure"]) == (name, "tfr"))


@pytest.fixture(scope="module")
def millions_with():
    """The size in 2000, from 60 million, with a variant's age pattern scaled to the TFRs given."""
    own = {
        variant: fertsim.project(f"pakistan-variant-{variant}", end=2000, women=50_000)
        for variant in (1, 2, 3, 4)
    }

    def millions(variant, tfrs):
        scales = pl.Series(np.repeat(tfrs / own[variant].summary["tfr"].to_numpy(), 7))
        rates = own[variant].asfr.select("age", year="period", asfr=pl.col("rate_per_1000") * scales)
        sizes = fertsim.project(f"pakistan-variant-{variant}", end=2000, fertility=rates).totals["population"]
        return 60 * sizes[-1] / sizes[0]

    return millions


@pytest.mark.parametrize("variant", [1, 2, 3, 4])
def test_table_14_is_missed_even_with_the_papers_own_tfrs(validation, millions_with, variant):
    found = figure(validation, "Table 14", row=f"Variant {variant}, 2000")
    paper, ours, scaled = found["paper"], found["ours"], millions_with(variant, table_11(variant))
    says(row(variant, f"{paper:.0f}", f"{ours:.1f}", f"{ours / paper - 1:.1%}", f"{scaled:.1f}"))


def test_table_14_is_inconsistent(millions_with):
    second, third, fourth = (PUBLISHED["Table 14"]["millions"][f"pakistan-variant-{n}"] for n in (2, 3, 4))
    assert (np.array(table_11(2)) < UN_MEDIUM).all() and second[-1] > UN_MEDIUM_MILLIONS
    lower, medium = millions_with(2, table_11(2)), millions_with(2, UN_MEDIUM)
    assert lower < medium
    says(f"give us {medium:.0f} million, where it shows {UN_MEDIUM_MILLIONS}")
    says(f"ends larger: {second[-1]} against {UN_MEDIUM_MILLIONS}. We get {lower:.0f} against {medium:.0f}")
    assert table_11(3)[:2] == table_11(4)[:2] and fourth[2] > third[2]
    says(f"after the same fertility: {fourth[2]} against {third[2]}")
    says(f"The TFRs of Table 13 give us {millions_with(4, VARIANT_4_IN_TABLE_13):.1f} million")


def test_the_report_has_every_table_and_note(validation, tmp_path):
    validation.write(tmp_path)
    page = fertsim.write_report(tmp_path).read_text(encoding="utf-8")
    assert all(f"Table {n}:" in page for n in (*range(1, 10), 11, 12, 14)) and "Leridon" in page
    assert page.count("not a pure prediction") == 2
