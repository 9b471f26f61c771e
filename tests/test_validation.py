import pytest

import fertsim


@pytest.fixture(scope="module")
def validation():
    return fertsim.validate()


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
    row = validation.errors.filter(table=table, measure=measure).row(0, named=True)
    assert row["our_error"] <= limit
    assert row["paper_error"] == (papers and pytest.approx(papers, rel=0.015))
    assert row["status"] == ("fitted" if papers else "predicted")


def test_the_report_has_every_table(validation, tmp_path):
    validation.write(tmp_path)
    page = fertsim.write_report(tmp_path).read_text()
    assert all(f"Table {n}:" in page for n in (*range(1, 10), 11, 12, 14)) and "Leridon" in page


MISSED = pytest.mark.xfail(
    strict=True, reason="missed even with the paper's own TFRs: see docs/validation.md"
)


@pytest.mark.parametrize(
    "variant,millions",
    [(1, 159), pytest.param(2, 149, marks=MISSED), (3, 133), pytest.param(4, 128, marks=MISSED)],
)
def test_table_14_is_predicted_within_5_per_cent(validation, variant, millions):
    row = validation.comparisons.filter(table="Table 14", row=f"Variant {variant}, 2000")
    assert row["ours"].item() == pytest.approx(millions, rel=0.05)
