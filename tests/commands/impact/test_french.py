"""An impact in French: its answer, notes, report and workbook have no English, and its tables no French."""

import html
import json
import re
from functools import cache
from pathlib import Path

import fastexcel
import pytest
import tomli_w

import fertsim
import write_messages
from checkout import TOP
from fertsim.commands.impact.headline import _counted
from fertsim.language import PLACEHOLDER, speaking, territories
from support import same_tables

PLAN = {
    "modern_prevalence_all": 0.2,
    "plan_years": [2026, 2028],
    "shares": {"implant": 0.4, "iud": 0.05},
    "fixed_cost": 2e9,
    "latest": {"year": 2024, "prevalence": 0.2, "maternal_mortality": 500},
    "risks": {"unsafe_abortions": 0.7},
    "costs": {
        **{"currency": "FCFA", "per_dollar": 600, "price_year": 2026, "overheads": 0.2, "wastage": 0.05},
        "care": {"delivery": 40000, "abortion": 25000, "miscarriage": 9000},
        "methods": {"implant": {"price": 6000, "wastage": 0.1}},
    },
}
RING = {"name": "anneau", "share": 0.1, "failure": 0.03}
FILES = {
    "zones.csv": "province,population,tfr,mcpr,chef\nNiger,9e6,6.5,9,a\nKano,2e6,,5,b\n",
    "plan.toml": tomli_w.dumps(PLAN),
    "trop.toml": "prevalence = 0.95\nby = 2027",
    "bas.toml": "prevalence = 0.1\nby = 2027\nages = [15, 24]",
    "acquis.toml": "modern_prevalence = 0.05\nby = 2027\nat_least = true\nafter = 'keep-lead'",
    "rupture.toml": "stock_out = { methods = ['pill', 'injectable'], years = [2026], share = 0.5 }",
    "cherche.toml": "by = 2027\nseek = { unmet_need = 0.17 }",
    "divers.toml": tomli_w.dumps(
        {"new_method": RING, "by": 2026, "less_discontinuation": 0.2, "more_postpartum": 0.5}
        | {"later_marriage": 1.5, "shares": {"sterilization": 0.5}, "raise_demand": True}
    ),
    "autre.toml": tomli_w.dumps(
        {"extends": "modern", "name": "autre", "exposure": {"spell_months": 20}}
        | {"origin": {"group": "Kano"}, "contraception": {"discontinuation": {"lam": 0.5}}}
    ),
    "lieux.toml": tomli_w.dumps(
        {"places": ["Kano", "Kaya"], "scenario": "SEN", "population": "SEN", "end": 2030}
        | {
            "shares": {"places": {"Kano": 0.7, "Kaya": 0.3}},
            "moves": [{"from": "Kano", "to": "Kaya", "rate": 0.01}],
        }
    ),
}
GOAL = ("--set", "prevalence=0.8", "--set", "by=2027")
# What the user wrote, commands and keys, and names that are no language's.
NOT_FRENCH = {
    *("anneau", "fcfa", "kano", "kaya", "chef", "divers", "cherche", "acquis", "cod", "tcd", "khm"),
    *("fertsim", "report", "fr", "r", "tfr", "moves", "lam"),
}
KEY = re.compile(r"Global Health: |shares = \{.*?\}|\w+(?:[_.][a-z]\w*)+|--[a-z]+")


def words(text):
    return set(re.findall(r"[^\W\d]+", text.lower()))


@cache
def french_words():
    messages = [each.string for each in write_messages.catalogue("fr", "messages") if each.id]
    texts = [text for each in messages for text in ([each] if isinstance(each, str) else each)]
    return words(PLACEHOLDER.sub(" ", " ".join([*texts, *territories("fr").values()]))) | NOT_FRENCH


def english_in(text):
    """Return the words that no French message has, and the numbers that have English marks."""
    text = KEY.sub(" ", text.replace(fertsim.__version__, ""))
    return words(text) - french_words() | set(re.findall(r"\d\.\d+|\d,\d{3},\d+|\d%|\w[:;] ", text))


def page_text(path):
    """Return all that a report says, with the text of its charts and what a screen reader is told."""
    page = re.sub(r"<style.*?</style>", "", Path(path).read_text("utf-8"), flags=re.S)
    labels = re.findall(r'aria-label="([^"]*)"', page)
    return html.unescape("\n".join([re.sub(r"<[^>]*>", "\n", page), *labels]))


def workbook_text(path):
    """Return a workbook's words. Of the inputs it leaves out the keys and values, which are the user's."""
    book, texts = fastexcel.read_excel(path), []
    for name in book.sheet_names:
        rows = book.load_sheet(name, header_row=None, dtypes="string").to_polars().rows()
        if name == "Paramètres":
            rows = [(row[0].partition("\u00a0:")[0], row[1] != row[2] and row[1], row[6]) for row in rows]
        texts += [
            name,
            *(cell for row in rows for cell in row if cell and not re.fullmatch(r"[-\d.e]+", cell)),
        ]
    return "\n".join(texts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("french")


@pytest.fixture(scope="module")
def both(folder):
    """The same plan in English and in French."""
    return [fertsim.impact("RDC", PLAN, women=1, language=each, out=folder / each) for each in ("en", "fr")]


def test_the_answer_is_french_and_the_tables_are_the_same(both):
    english, french = both
    same_tables(english, french)
    assert french.record["missed"] == []
    assert english.headline[0].startswith("In Democratic Republic of the Congo, with the policy, ")
    assert french.headline[0].startswith("République démocratique du Congo\u00a0: avec la politique, ")
    assert "(en FCFA de 2026)" in french.headline[3] and french.warnings
    assert not english_in(" ".join([*french.headline, *french.warnings, french.record["intervals"]]))
    assert {"averts", "births", "the"} < english_in(" ".join(english.headline))


def test_a_french_result_replays_in_french(both, folder):
    again = fertsim.replay(folder / "fr")
    assert again.differing_tables == () and again.headline == both[1].headline


def test_a_french_result_writes_a_french_workbook(both, folder, tmp_path):
    fertsim.read(folder / "fr").write(tmp_path / "r", format="xlsx")
    text = workbook_text(tmp_path / "r/r.xlsx")
    assert "Plan par année" in text and "% en sus des produits" in text and not english_in(text)


@pytest.mark.slow
def test_an_english_folder_has_a_french_report(both, folder, cli):
    status, printed, _ = cli("report", folder / "en", "--language", "fr", "--out", "r.html")
    text = page_text("r.html")
    assert status == 0 and '<html lang="fr">' in Path("r.html").read_text("utf-8")
    assert all(sentence in text for sentence in both[1].headline + both[1].warnings)
    assert not english_in(f"{text} {printed}")


@pytest.mark.slow
def test_a_french_folder_has_an_english_report_by_default(both, folder):
    text = page_text(fertsim.write_report(folder / "fr"))
    assert all(sentence in text for sentence in both[0].headline + both[0].warnings)
    assert "2028: Democratic Republic of the Congo" in text and not re.search("[éè\u00a0]", text)


@pytest.mark.slow
def test_what_cannot_be_translated_stays_english_with_a_note(cli):
    old, other = TOP / "tests/stored/impact-v1", TOP / "tests/stored/ranking-v1"
    _, printed, _ = cli("report", old, other, "--language", "fr", "--out", "r.html")
    text = page_text("r.html")
    assert fertsim.read(old).headline[0] in text and "vient d’une version antérieure" in text
    assert all("Les autres résultats sont en anglais" in each for each in (text, printed))
    assert 'id="result-2" lang="en"' in Path("r.html").read_text("utf-8")


@pytest.mark.slow
def test_a_stored_note_without_a_translation_is_said_to_be_so():
    base = fertsim.load("modern").updated({"origin": {"warnings": ["It is {odd}."]}})
    result = fertsim.impact(base, {"fixed_cost": 1}, population="SEN", end=2026, women=1, language="fr")
    assert "Cette réponse est à prendre avec prudence. It is {odd}." in result.warnings
    assert result.warnings[-1].startswith("Certaines phrases n’ont pas de traduction")


@pytest.mark.slow
def test_figures_keep_their_language_until_they_are_drawn(both):
    panel = fertsim.plots(both[0], language="fr")["years"].axes[0]
    assert panel.get_xlabel() == "Année"
    assert panel.yaxis.get_major_formatter()(0.2) == "20,0\u00a0%"


def test_a_noun_agrees_with_its_rounded_number():
    with speaking("fr"):
        said = [
            _counted("abortions", each).replace("\u00a0", " ") for each in (0.2, 1.4, 2, 999_400, 999_600)
        ]
    assert said == [
        "0 avortement",
        "1 avortement",
        "2 avortements",
        "999 000 avortements",
        "1 million d’avortements",
    ]


def test_json_has_the_same_keys_and_tables(cli):
    command = "impact", "Tchad", *GOAL, "--end", 2027, "--women", 1, "--json", "--out", "r", "--force"
    english, french = (json.loads(cli(*command, "--language", each)[1]) for each in ("en", "fr"))
    assert list(english) == list(french)
    assert {key for key in english if english[key] != french[key]} == {"headline", "intervals", "warnings"}
    assert not english_in(" ".join(french["headline"] + french["warnings"]))
    assert "raise_demand = true" in french["headline"][0]
    assert fertsim.read("r").record["missed"] == ["policy"]


@pytest.mark.parametrize("command", [("impact", "kenya"), ("report", "r")])
def test_an_unknown_language_is_refused_with_the_cure(cli, command):
    status, _, error = cli(*command, "--language", "de")
    assert status == 2 and "'de' is not known. Give en for English or fr for French." in error


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (
            ("Mali", "--set", "prevalence=55"),
            "prevalence : 55 est hors limites. Donnez un nombre de 0 à 1 : écrivez 0.55",
        ),
        (("Mali", "--set", "prevalence=0.5"), ": prevalence demande une année. Ajoutez by = 2035"),
        (("Mali", "--set", "latest.yaer=2024"), "clé inconnue 'latest.yaer'. Vouliez-vous dire 'year' ?"),
        (("Mali", "--start", 2000), "start : 2000 précède l’année de la population, 2025."),
        (("Mali", "--provinces", "p.csv"), "Erreur : p.csv : ligne 2, colonne tfr : '55' est hors limites."),
        (("Mali,Senegall",), "aucun pays ne s’appelle 'Senegall'. Vouliez-vous dire 'Senegal' (SEN) ?"),
        (("Mali", "--set", "more_postpartum=20"), "Error: policy: more_postpartum: 20 will not do."),
    ],
)
def test_a_mistake_is_explained_wholly_in_french_or_else_in_english(cli, arguments, expected):
    Path("p.csv").write_text("province,population,tfr\nKano,9e6,55\n", "utf-8")
    status, _, error = cli("impact", *arguments, "--language", "fr")
    assert status == 2 and expected in error.replace("\u00a0", " ")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, expected",
    [
        (
            ("Sénégal", "trop.toml", "bas.toml", "acquis.toml", "rupture.toml", "divers.toml"),
            (
                "dépasse la demande",
                "passe sous",
                "(15-24 ans)",
                "atteint déjà",
                "dépasse le plus",
                "La cible",
            ),
        ),
        (("Sénégal", "cherche.toml"), ("la moins coûteuse",)),
        (
            ("Cambodge,Tchad", *GOAL),
            ("des 2 pays", "médiocre", "Tchad\u00a0: "),
        ),
        (
            ("Mali", "plan.toml", "--set", "latest={}", "--provinces", "zones.csv"),
            ("ne correspondent pas", "chef"),
        ),
        (
            ("autre.toml", *GOAL, "--population", "Tchad"),
            ("Scénario «", "le groupe", "sans effet", "(Tchad)"),
        ),
        (("lieux.toml", *GOAL), ("des 2 zones", "n’utilise pas moves")),
    ],
)
def test_no_english_is_left(cli, arguments, expected):
    for name, text in FILES.items():
        Path(name).write_text(text, "utf-8")
    # Writing and drawing are slow, and these two studies have every part between them.
    written = "trop.toml" in arguments or "--provinces" in arguments
    options = ("--out", "r", "--format", "xlsx") if written else ()
    status, printed, error = cli(
        "impact", *arguments, "--end", 2028, "--women", 1, "--language", "fr", *options
    )
    assert status == 0, error
    said = re.sub(r"\n *", " ", printed)
    assert [each for each in expected if each not in said] == []
    assert not english_in(printed)
    if written:
        assert not english_in(workbook_text("r/r.xlsx"))
        assert not english_in(page_text(fertsim.write_report("r", language="fr")))
