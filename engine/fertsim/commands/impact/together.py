"""Puts several places' answers into one result, with their total."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fertsim.commands.impact.headline import headline, present_use
from fertsim.commands.impact.inputs import Policy, years_studied
from fertsim.commands.impact.labels import GOAL_WORDS, place_label
from fertsim.commands.impact.ledger import Answer, Ledger, total_of
from fertsim.commands.impact.many_places import Runner, is_shared_out, study_places
from fertsim.commands.impact.one_place import Options, Setup, common_record, prepare
from fertsim.commands.impact.places import Places, countries, regional
from fertsim.commands.impact.population import with_population
from fertsim.commands.impact.provinces import provinces
from fertsim.commands.impact.tables import Tables
from fertsim.errors import InputError
from fertsim.language import (
    tr,
    tr_count,
)
from fertsim.model.scenario.scenario import Scenario, resolved
from fertsim.options import PopulationLike
from fertsim.wording import labelled, some_of

_MISS = 0.005  # of a share, by which the total may miss its goal


def places_of(
    given: Any, base: Scenario | None, listed: tuple[list[Any], str | None] | None,
    population: PopulationLike | None, table: Any, options: Options,
) -> Places:  # fmt: skip
    """Return the provinces of `base`, or the `listed` countries, or else the places of the `given` file."""
    if base is None and table is not None:
        raise InputError(
            tr("--provinces divides one country. Give one as the base, or leave out --provinces.")
        )
    if listed and population is not None:
        raise InputError(tr("--population is for one base, and each country has its own. Leave it out."))
    if listed:
        return countries(*listed)
    if base is None:
        return regional(given, population, options.start)
    country, notes = None, list[str]()
    if population is not None:
        base, country, notes = with_population(base, population, options.start)
    found = provinces(table, base, years_studied(base, options.start, options.end)[0], country)
    return replace(found, notes=notes + found.notes)


def _notes(places: Places, answers: Sequence[Answer]) -> list[str]:
    """Return each place's notes with its name. A note that all places have is given once."""
    by_note = defaultdict(list)
    for answer in answers:
        for note in dict.fromkeys(answer.notes):
            by_note[note].append(place_label(answer.place, places.noun == "provinces"))
    return places.notes + [
        note if len(names) == len(answers) > 1 else labelled(some_of(names, 8), tr(note))
        for note, names in by_note.items()
    ]


def _on_the_goal(policy: Policy, total: Ledger, missing: Sequence[str], start: int) -> list[str]:
    """Say if the total misses the goal or meets it without the policy. Name the places that miss theirs."""
    settings, sentences = policy.settings, list[str]()
    whose = tr("The goal") if policy.name == "policy" else tr('The goal of "{name}"', name=policy.name)
    if settings.goal and settings.by and is_shared_out(settings):
        measure, goal = settings.goal
        base, reached = (each[measure][settings.by - start] for each in total.at_its_ages)
        found = {"goal": whose, "year": settings.by, "measure": tr(GOAL_WORDS[measure])}
        if base >= goal:
            sentences.append(
                tr(
                    "{goal} is no higher than the base: in {year}, {measure} is {base:.1%} without the "
                    "policy. Give a higher goal.",
                    base=base,
                    **found,
                )
            )
        elif goal - reached > _MISS or (reached - goal > _MISS and not settings.at_least):
            sentences.append(
                tr(
                    "{goal} is missed in total: in {year}, {measure} is {reached:.1%}, not {asked:.1%}.",
                    reached=reached,
                    asked=goal,
                    **found,
                )
            )
    if missing:
        sentences.append(
            tr_count(
                "{goal} is missed in {count} place: {places}. The notes say why. Give such a place its own "
                "goal under [places.NAME], and the others will take the rest.",
                "{goal} is missed in {count} places: {places}. The notes say why. Give such a place its own "
                "goal under [places.NAME], and the others will take the rest.",
                len(missing),
                goal=whose,
                count=len(missing),
                places=some_of(missing, 8),
            )
        )
    return sentences


def _all_of(places: Places) -> str:
    """Return what the answer calls the places together."""
    count = len(places.each)
    if places.noun == "countries":
        return tr_count("the {count} country together", "the {count} countries together", count, count=count)
    if places.noun == "provinces":
        return tr_count("the {count} province together", "the {count} provinces together", count, count=count)
    return tr_count("the {count} place together", "the {count} places together", count, count=count)


def _surveys(places: Places) -> list[str]:
    """Write the sentence on the newest surveys behind several countries."""
    years = sorted(
        filter(None, ((each.base.get("country") or {}).get("newest_survey") for each in places.each))
    )
    if places.noun != "countries" or not years:
        return []
    if years[0] == years[-1]:
        return [tr("The newest surveys of contraceptive use behind the bases are of {year}.", year=years[0])]
    return [
        tr(
            "The newest surveys of contraceptive use behind the bases are of {first} to {last}.",
            first=years[0],
            last=years[-1],
        )
    ]


def checked(places: Places, options: Options) -> tuple[Options, Setup]:
    """Return the options with the years that all places have, and one place's setup.

    That checks the policies before the long work, and gives the figures that all places share.
    """
    spans = [years_studied(each.base, options.start, options.end)[1] for each in places.each]
    options = replace(options, start=max(each.start for each in spans), end=min(each.end for each in spans))
    return options, prepare(replace(places.each[0], latest=None), options)


def together(
    places: Places, policies: list[Policy], setup: Setup, options: Options, runner: Runner
) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    """Run the study in every place, and return its record and tables."""
    answers = study_places(places, [each.settings for each in policies], options, runner)
    total = total_of(answers)
    tables = [Tables(each, setup.span, setup.assumed["costs.discount"]) for each in (*answers, total)]
    frames = [each.all() for each in tables]

    where = _all_of(places)
    sentences = [note for note in places.notes if "do not add up" in note]
    cautions = list(range(len(sentences)))
    for policy, ledger in zip(policies, total.ledgers[1:], strict=True):
        missing = [
            place_label(each.place, places.noun == "provinces")
            for each in answers
            if policy.name in each.missed
        ]
        for sentence in _on_the_goal(policy, ledger, missing, setup.span.start):
            cautions.append(len(sentences))
            sentences.append(sentence)
        sentences += headline(where, ledger, policy.settings, frames[-1], setup.span, setup.assumed)
    record: dict[str, Any] = {
        "name": places.name,
        "places": [each.place for each in answers],
        "headline": sentences + present_use(frames[-1]["present_use"]) + _surveys(places),
        "cautions": cautions,
        "warnings": _notes(places, answers),
        "missed": [each.name for each in policies if any(each.name in one.missed for one in answers)],
    }
    record |= {"scenario": resolved(places.nation), "from_a_table": True} if places.nation else {}
    record |= (
        common_record(setup, options, {each.name: each.settings for each in policies}) | tables[-1].parts()
    )
    stacked = {
        name: pl.concat(
            [
                own[name].select(pl.lit(each.place).alias("place"), pl.all())
                for each, own in zip((*answers, total), frames, strict=True)
            ],
            how="diagonal_relaxed",
        )
        for name in frames[0]
    }
    return record, stacked
