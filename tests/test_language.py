"""Messages, numbers and names in French, and the catalogues that they come from."""

import json
import pickle
import subprocess
import sys

import pytest

import fertsim
import write_messages
from fertsim.language import (
    PLACEHOLDER,
    from_recipe,
    is_translated,
    speaking,
    tr,
)
from fertsim.model.scenario.country_names import bundled_countries, country_name, find_country
from fertsim.model.scenario.several import several_countries
from fertsim.wording import about, labelled, listed, number, per_cent, some_of, to_figures


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def spaced(text):
    return text.replace("\u00a0", "~")


@pytest.fixture(scope="module")
def catalogues():
    return {name: [m for m in write_messages.catalogue("fr", name) if m.id] for name in write_messages.NAMES}


@pytest.mark.parametrize("name", write_messages.NAMES)
def test_no_message_is_missing_or_obsolete(catalogues, name):
    known = {(each.context, each.id) for each in catalogues[name]}
    assert known == set(write_messages.extracted(name)), "run `make messages`, and translate what is new"
    assert [each.id for each in catalogues[name] if each.fuzzy or not all(forms(each.string))] == []


@pytest.mark.parametrize("name", write_messages.NAMES)
def test_a_translation_has_the_placeholders_of_its_message(catalogues, name):
    for each in catalogues[name]:
        wanted = set(PLACEHOLDER.findall(forms(each.id)[-1]))
        *singular, last = (set(PLACEHOLDER.findall(text)) for text in forms(each.string))
        assert last == wanted and all(found <= wanted for found in singular), each.id


def test_the_catalogues_agree_on_a_message_that_both_have(catalogues):
    ours, pages = ({(m.context, m.id): forms(m.string)[:2] for m in each} for each in catalogues.values())
    assert {key: (ours[key], pages[key]) for key in ours.keys() & pages if ours[key] != pages[key]} == {}


def test_numbers_and_lists_follow_the_language():
    def written():
        estimates = map(about, (8_781_000, 1_500_000, 2.04e9, 207_900, 22.94, -0.5))
        return [number(1234567.8, 1), to_figures(2.50, 3), per_cent(0.422, 1), *estimates, listed("abc")]

    with speaking("fr"):
        assert " / ".join(map(spaced, written())) == (
            "1~234~567,8 / 2,5 / 42,2~% / 8,78 millions / 1,5 million / 2,04 milliards / 208~000 / 22,9 / "
            "-0,50 / a, b et c"
        )
    assert " / ".join(written()) == (
        "1,234,567.8 / 2.5 / 42.2% / 8.78 million / 1.5 million / 2.04 billion / 208,000 / 22.9 / "
        "-0.50 / a, b and c"
    )


def test_a_message_is_said_again_from_json_and_a_users_text_is_left_alone():
    english = labelled(some_of([country_name("TCD"), "Pill", "{text} 1.5", "x"], 3), about(2.5e6))
    assert english == "Chad, Pill, {text} 1.5 and 1 more: 2.5 million"
    with speaking("fr"):
        french = from_recipe(json.loads(json.dumps(english.recipe)))
        assert is_translated(english.recipe)
        assert not is_translated(labelled("x", tr("Not in any catalogue.")).recipe)
    assert spaced(french) == "Tchad, Pill, {text} 1.5 et 1 autre~: 2,5 millions"
    assert tr(pickle.loads(pickle.dumps(french))) == english


@pytest.mark.parametrize(
    "name, code",
    [
        *[("RDC", "COD"), ("republique democratique du congo", "COD"), ("RCA", "CAF"), ("Tchad", "TCD")],
        *[("République centrafricaine", "CAF"), ("Sénégal", "SEN"), ("guinee", "GIN"), ("le Maroc", "MAR")],
    ],
)
def test_a_country_is_found_by_its_french_name(name, code):
    assert fertsim.load(name).get("country")["iso3"] == code


def test_every_country_has_a_french_name_that_finds_it():
    with speaking("fr"):
        for each in bundled_countries():
            assert is_translated(each.shown_name.recipe) and find_country(each.shown_name) == each


def test_subregions_and_lists_are_found_by_their_french_names():
    for name in "Afrique de l'Ouest", "afrique de l’ouest", "Afrique occidentale":
        assert several_countries(name) == several_countries("Western Africa")
    assert several_countries("Tchad,RDC") == several_countries("TCD,COD")


def test_english_does_not_import_babel():
    code = (
        "import sys; from fertsim.model.scenario.several import several_countries as several\n"
        "from fertsim.wording import about\n"
        "several('kenya'), several('KEN,Uganda'), about(2e6); sys.exit('babel' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
