"""Ranks, groups and peers, against published scores and cases worked by hand."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.stats import kendalltau, spearmanr

import fertsim
from fertsim.commands.rank.display import ordinal, prediction_sentences
from fertsim.commands.rank.distance import partial_correlations, score, weights_of
from fertsim.commands.rank.groups import dissociation, equipartition
from manual import says

FIVE = [
    "life_expectancy",
    "crude_death_rate",
    "crude_birth_rate",
    "gross_reproduction_rate",
    "percent_under_15",
]
SMALL = pl.DataFrame(
    {"name": list("ABCDE"), "x": [1, 2, 3, 4, 5], "y": [2, 1, 4, 3, 5], "z": [1, 3, 2, 5, 4]}
)
PAGE = "docs/ranking.md"


@pytest.fixture(scope="module")
def fabri(data):
    return pl.read_csv(data / "regions/fabri_ranks_wpp.csv")


def by_name(result, column):
    return dict(result.ranks.select("name", column).rows())


def test_the_27_published_scores(data, cli):
    table = pl.read_csv(data / "regions/welfare_eu27.csv", infer_schema_length=None)
    table.drop("published_dp2").write_csv("welfare.csv")
    status, output, _ = cli("rank", "welfare.csv", "--method", "dp2", "--json")
    found = json.loads(output)
    assert status == 0 and found["ranks"][0]["name"] == "Denmark" and len(found["ranks"]) == 27
    published = dict(table.select("country", "published_dp2").rows())
    assert {row["name"]: row["score"] for row in found["ranks"]} == pytest.approx(published, abs=1e-6)
    assert [row["weight"] for row in found["indicators"][:3]] == pytest.approx(
        [1, 0.26994486, 0.15647574], abs=1e-8
    )


def test_a_case_worked_by_hand_and_a_duplicate_column():
    partial = partial_correlations(np.corrcoef(SMALL.drop("name").to_numpy(), rowvar=False))
    assert [partial[0, 1], partial[0, 2], partial[1, 2]] == pytest.approx([0.8, 0.8, -17 / 18])
    result = fertsim.rank(SMALL, keep_order=True)
    assert result.indicators["weight"].to_list() == pytest.approx([1, 0.2, 0.2])
    assert result.ranks.row(0)[:3] == (1, "E", pytest.approx(5.4 / 2**0.5))
    for column in "xyz":
        again = fertsim.rank(SMALL.with_columns(copy=3 * pl.col(column)), keep_order=True)
        assert by_name(again, "score") == pytest.approx(by_name(result, "score"))
        assert "explain them fully: Copy" in again.warnings[0]


def test_penas_weight_is_what_a_regression_leaves():
    values = np.random.default_rng(1).normal(size=(30, 5)) @ np.random.default_rng(2).normal(size=(5, 5))
    values -= values.mean(0)
    left = [
        np.linalg.lstsq(values[:, :k], values[:, k])[1][0] / (values[:, k] ** 2).sum() for k in range(1, 5)
    ]
    assert weights_of(np.corrcoef(values, rowvar=False), "dp2") == pytest.approx([1, *left])


def test_units_direction_and_the_order_of_rows_change_nothing():
    changed = SMALL.with_columns(x=7 - 1000 * pl.col("x")).reverse()
    assert by_name(fertsim.rank(changed, lower="X"), "score") == pytest.approx(
        by_name(fertsim.rank(SMALL), "score")
    )
    assert (
        "Check their direction (--lower): X"
        in fertsim.rank(changed.with_columns(z=pl.col("y") + 0.1 * pl.col("z"))).warnings[-1]
    )


def test_a_cycle_keeps_the_order_that_correlates_best():
    cycles = 0
    for seed in range(150):
        values = np.random.default_rng(seed).normal(size=(8, 4))
        kept = score(values, "i-distance")
        assert kept.settled == (kept.reordered() == kept.order)
        if not kept.settled:
            cycles += 1
            other = score(values[:, kept.reordered()], "i-distance", keep_order=True)
            assert np.abs(kept.correlations).sum() >= np.abs(other.correlations).sum() - 1e-9
            table = pl.DataFrame(values).insert_column(0, pl.Series("name", list("ABCDEFGH")))
    assert cycles and "does not settle" in fertsim.rank(table).warnings[0]


@pytest.mark.parametrize(
    ("sizes", "printed"),
    [
        ([25, 15, 21, 8, 2], 0.750),
        ([31, 4, 10, 12, 2, 2, 4, 3, 2], 0.741),
        ([35, 5, 15, 2, 2, 6, 4, 2, 2], 0.725),
        # Table 6 has these three, but each under another of the three columns.
        ([37, 20, 6, 4, 5], 0.699),
        ([41, 8, 9, 8, 2, 3], 0.667),
        ([47, 18, 2, 2, 3], 0.552),
    ],
)
def test_fabris_table_6_from_his_table_7(sizes, printed):
    sizes = sizes + [1] * (74 - sum(sizes))
    assert equipartition(np.repeat(range(len(sizes)), sizes)) == pytest.approx(printed, abs=0.0005)


def test_the_indices_at_their_ends():
    groups = np.repeat([0, 1, 2], 4)
    assert equipartition(groups) == pytest.approx(1) and equipartition(np.zeros(5)) == 0
    assert dissociation(groups, np.array(list("cab"))[groups]) == pytest.approx(0)
    assert dissociation(groups, np.tile([0, 1, 2, 3], 3)) == pytest.approx(1)
    # Shares 1/2, 1/4 and 1/4, in groups of 1/2 each and regions of 3/4 and 1/4.
    by_hand = np.log(1.5) / 2 + np.log(6) / 4 + np.log(2) / 4
    assert dissociation(np.array([0, 0, 1, 1]), np.array([0, 0, 0, 1])) == pytest.approx(by_hand / np.log(4))


def test_groups_are_cut_from_a_tree_of_complete_links():
    table = pl.DataFrame({"name": list("ABCDEF"), "x": [0, 1, 3, 10, 10, 20], "zone": list("aaabbc")})
    result, spread = fertsim.rank(table, regions="zone"), table["x"].std(ddof=0)
    assert (result.tree["height"] * spread).to_list() == pytest.approx([0, 1, 3, 10, 20])
    assert by_name(result, "group") == dict(zip("ABCDEF", [3, 3, 3, 2, 2, 1], strict=True))
    assert result.ranks["rank"].to_list() == [1, 2, 2, 4, 5, 6]
    assert result.summary["dissociation"][0] == pytest.approx(0)
    assert fertsim.rank(table, cut=0.1).summary["groups"][0] == 4


@pytest.mark.parametrize(
    ("year", "printed", "partial"),
    [(1960, [0.5867, 0.5743, 0.5536], 0.3942), (1970, [0.5346, 0.5776, 0.5495], 0.3185)],
)
def test_fabris_table_3(fabri, year, printed, partial):
    rows = fabri.filter(group="developing", year=year)
    pairs = ("demographic", "economic"), ("demographic", "modernization"), ("economic", "modernization")
    assert [kendalltau(rows[a], rows[b])[0] for a, b in pairs] == pytest.approx(printed, abs=0.01)
    bc, bd, cd = printed
    assert partial_correlations([[1, bd, cd], [bd, 1, bc], [cd, bc, 1]])[1, 2] == pytest.approx(
        partial, abs=1e-4
    )


def test_fabris_ranks_from_todays_estimates(fabri):
    def agreement(group, year, order=FIVE, **options):
        rows = fabri.filter(group=group, year=year).drop_nulls(FIVE)
        result = fertsim.rank(rows, indicators=order, lower=FIVE[1:], **options)
        ours = by_name(result, "rank")
        return result, spearmanr([ours[name] for name in rows["country"]], rows["demographic"])[0]

    result, in_1970 = agreement("developing", 1970)
    assert len(result.ranks) == 70 and result.ranks["name"][0] == "Chile"
    assert result.indicators["indicator"][0] == "crude_birth_rate"
    in_his_order = agreement("developing", 1960, [FIVE[1], FIVE[0], *FIVE[2:]], keep_order=True)[1]
    found = [in_1970, agreement("developing", 1960)[1], in_his_order, agreement("developed", 1970)[1]]
    assert found[:3] == pytest.approx([0.812, 0.637, 0.835], abs=0.0005) and round(found[3], 2) == 0.28
    says(
        "is {:.2f} in 1970, and {:.2f} in 1960, or {:.2f} in his order. "
        "For developed countries it is {:.2f}".format(*found),
        PAGE,
    )
    says(f"is {result.summary['height'][0]:.1f} high", PAGE)


def test_peers_predict_no_better_than_simpler_ones(data):
    from scipy.spatial.distance import pdist, squareform

    from fertsim.commands.rank.peers import leave_one_out

    path, options = data / "regions/countries_2015.csv", {"peers": "Kenya", "predict": "contraceptive_use"}
    table = pl.read_csv(path).drop("code")
    found = fertsim.rank(table, lower=FIVE[1:], **options).prediction.row(0, named=True)
    alone = fertsim.rank(table, indicators=FIVE[3], **options).prediction["peers_error"][0]
    values = table.select(FIVE).to_numpy()
    distances = squareform(pdist(values / values.std(0), "cityblock"))
    equal = leave_one_out(distances, table["contraceptive_use"].to_numpy(), 5)[0]
    errors = [found["peers_error"], found["overall_error"], equal, alone]
    assert table["contraceptive_use"].count() == 148
    assert errors == pytest.approx([0.125, 0.187, 0.119, 0.114], abs=0.002)
    says(
        "{:.3f}, against {:.3f} for the median of all. Equal weights give {:.3f}, "
        "and the gross reproduction rate alone {:.3f}".format(*errors),
        PAGE,
    )


def test_peers_are_the_nearest_that_have_the_value():
    table = pl.DataFrame({"name": list("ABCDE"), "x": [0, 1, 2, 4, 9], "use": [None, None, 10, 30, 80]})
    result = fertsim.rank(table, peers="a", predict="use", count=2)
    assert result.peers["name"].to_list() == ["C", "D"]
    assert (result.peers["distance"] * table["x"].std(ddof=0)).to_list() == pytest.approx([2, 4])
    assert result.prediction.row(0)[2:] == (None, 20, 10, 30, *[pytest.approx((45 + 15 + 60) / 3)] * 2)


def test_the_countries_and_a_borrowed_scenario(cli):
    status, output, _ = cli("rank", "--year", 2015, "--peers", "KEN", "--count", 3, "--out", "kenya")
    result, borrowed = fertsim.read("kenya"), fertsim.load("kenya/borrowed.toml")
    ranks = by_name(result, "rank")
    assert status == 0 and len(ranks) == 201 and ranks["Japan"] < 50 < ranks["Kenya"] < 180 < ranks["Chad"]
    assert "Nearest to Kenya" in output and "Borrowed, not fitted" in borrowed.get("description")
    assert f"Kenya ranks {ordinal(ranks['Kenya'])} of 201" in output
    assert re.search(rf"^Kenya +{ranks['Kenya']} ", output, re.M)
    assert "Under-5 mortality (deaths per 1,000 births)" in output and "_" not in output
    peers = [fertsim.load(name) for name in result.peers["name"]]
    for key in "contraception.prevalence", "motivation.desired_children", "marriage.in_union.20":
        assert borrowed.get(key) == pytest.approx(
            np.median([each.get(key, 2015) for each in peers]), abs=1e-4
        )
    assert borrowed.get("migration.net") is None and not borrowed.periods
    assert 2 < fertsim.simulate(result.scenario, women=2000).summary["tfr"][0] < 6


def test_a_ranking_names_its_indicators_in_words_and_stores_their_keys(tmp_path):
    result = fertsim.rank("provinces", peers="port", predict="contraceptive_use", count=2)
    page = fertsim.write_report(result, out=tmp_path).read_text(encoding="utf-8")
    assert "Port ranks 2nd of 12" in page and "The figure for Port itself is 61." in page
    assert "Girls in school" in page and "girls_in_school" in result.indicators["indicator"]
    assert "girls_in_school" not in page and "contraceptive_use" not in page


def test_only_the_countries_indicators_have_known_units():
    row = {
        "name": "A",
        "indicator": "prevalence",
        "own": None,
        "median": 0.5,
        "lowest": 0.25,
        "highest": 0.75,
    }
    row |= {"peers_error": 0.1, "overall_error": 0.2}
    assert "(% of women in a union) has a median of 50.0" in prediction_sentences({"of_countries": True}, row)
    assert prediction_sentences({}, row).startswith("Prevalence has a median of 0.5 among")
    assert " ".join(map(ordinal, (1, 2, 3, 4, 11, 113, 121))) == "1st 2nd 3rd 4th 11th 113th 121st"


def test_a_file_of_scenarios_is_stored_drawn_and_replayed(cli):
    Path("late.toml").write_text('extends = "pakistan"\nmarriage.mean_age = 24')
    names = ["<b>A</b>", "=1+1", "C", "D"]
    rows = {"name": names, "x": [0, 1, 2, 9], "scenario": [None, "late.toml", "pakistan", "hutterite"]}
    pl.DataFrame(rows).write_csv("rows.csv")
    assert (
        cli("rank", "rows.csv", "--peers", names[0], "--count", 2, "--out", "out", "--format", "xlsx")[0] == 0
    )
    assert fertsim.load("out/borrowed.toml").get("marriage.mean_age") == pytest.approx((24 + 16.6) / 2)
    assert fertsim.replay("out").differing_tables == ()
    page = fertsim.write_report("out").read_text(encoding="utf-8")
    assert "<b>A" not in page and "&lt;b&gt;A" in page and set(fertsim.plots("out")) == {"ranks", "tree"}
    assert cli("rank", "provinces", "--out", "own")[0] == 0 and fertsim.replay("own").differing_tables == ()


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffTable 1;;\r\nName;X;Y\r\nA;-1,5;-2\r\nB;2,5;1\r\n\r\nC;3;4\r\nTotal;4;3\r\n",
        '"","name","x","y"\n"1","A",-1.5,-2\n"2","B",2.5,1\n"3","C",3,4\n',
        ",x,y\nA,-1.5,-2\nB,2.5,1\nC,3,4\n",
        "name,code,x,zone,y,,\nA,4,-1.5,n,-2,,\nB,8,2.5,s,1,,\nC,12,3,n,4,,\n",
    ],
)
def test_files_as_they_are_saved(tmp_path, text):
    (path := tmp_path / "rows.csv").write_bytes(text.encode())
    clean = pl.DataFrame({"name": list("ABC"), "x": [-1.5, 2.5, 3], "y": [-2, 1, 4]})
    assert fertsim.rank(path).ranks.equals(fertsim.rank(clean).ranks)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (
            "A,1,2 B,,3 C,4,1",
            "",
            "rows.csv: line 3, column x: an empty cell leaves the row without a score. Fill",
        ),
        ("A,1,2 B,2,2 C,4,2", "", "rows.csv: column y is 2 in every row, so it cannot rank them. Remove it"),
        ("A,1,2 B,two,3 C,4,1", "", "line 3, column x: 'two' is not a number"),
        ("A,1%,2 B,0.02,3 C,4%,1", "", "line 2, column x: '1%' is not a number. Remove the % sign"),
        ("A,1,2 B,2,3 A,4,1", "", "line 4, column name: 'A' names an earlier row too"),
        ("A,1,2 B,2,3", "", "needs 3 or more"),
        ("A,1,2 B,2,3 C,4,1", "--lower yy", "--lower: no column 'yy'. Did you mean 'y'?"),
        (
            "A,1,2 B,2,3 C,4,1",
            "--peers E",
            "no row is 'E'. Choose from: A, B, C",
        ),
        ("A,1,2 B,2,3 C,4,1", "--predict y", "Name the row with --peers"),
        ("A,1,2 B,2,3 C,4,1", "--cut 25", "like 0.25 for 25%"),
        ("A,1,2 B,2,3 C,4,1", "--method dp", "Did you mean 'dp2'?"),
        ("A,1,2 B,2,3 C,4,1", "--year 2000", "no column 'year'"),
    ],
)
def test_mistakes(cli, rows, options, words):
    Path("rows.csv").write_text("\n".join(["name,x,y", *rows.split()]))
    status, output, error = cli("rank", "rows.csv", *options.split())
    assert (status, output) == (2, "") and words in error


def test_a_first_column_of_numbers_is_noted():
    assert "named by the first column, x" in fertsim.rank(SMALL.drop("name")).warnings[0]


def test_years_are_left_out_but_not_a_years_events():
    table = SMALL.rename({"x": "deaths last year"}).with_columns(survey_year=2010 + pl.col("y"))
    assert set(fertsim.rank(table).indicators["indicator"]) == {"deaths_last_year", "y", "z"}
