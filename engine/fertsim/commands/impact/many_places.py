"""Runs a study in several places, on this machine's cores or on a cluster.

A goal is that of all the places together. So each base is simulated first, and the further users that the
goal needs are shared out by each place's unmet need. With a folder, each place's result is kept as soon as it
is ready, and an interrupted study goes on from there.
"""

import json
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from shutil import rmtree
from typing import Any

import numpy as np

from fertsim.commands.impact.accounts import shares_among
from fertsim.commands.impact.ledger import Answer
from fertsim.commands.impact.one_place import Options, Place, answer_of, begin, prepare, simulate
from fertsim.commands.impact.places import Places
from fertsim.commands.impact.spec import SHARED_OUT, PolicySettings
from fertsim.errors import InputError
from fertsim.files.folder import replacing
from fertsim.files.job import new_job
from fertsim.files.ownership import digest
from fertsim.language import tr
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.scenario import resolved, with_source
from fertsim.model.simulation import compile_kernel
from fertsim.options import Progress
from fertsim.parallel import code_digest, workers
from fertsim.processes import Failure, in_processes

_UNFINISHED = ".fertsim-places"
_FEWEST_FOR_PROCESSES = 4  # places. Starting a process takes about as long as one of them.
Task = tuple[Place, Options]


def _base_figures(task: Task) -> str:
    """Simulate a place's base. Return as JSON what it has in each policy's year, and the base itself."""
    place, options = task
    with new_job():
        setup = prepare(place, options)
        study, base = begin(setup, options, 1, lambda: None)
        course = study.counted(base).course
    figures = []
    for policy in place.policies:
        shares = shares_among(base.groups.whole, course, policy.settings.age_range)
        year = (policy.settings.by or setup.span.start) - setup.base.periods[0]
        figures.append({name: float(np.nan_to_num(values[year])) for name, values in shares.items()})
    return json.dumps({"figures": figures, "base": resolved(setup.with_latest) if place.latest else None})


def _answer(task: Task) -> str:
    """Simulate a place's base and policies, and return its answer as JSON."""
    place, options = task
    with new_job():
        setup = prepare(place, options)
        study, base = begin(setup, options, 1, lambda: None)
        cases = [simulate(study, base, *each) for each in zip(setup.policies, setup.planned, strict=True)]
        return answer_of(place.name, setup, study, study.outcomes([base, *cases]))[0].to_json()


def _numbered(work: Callable[[Task], str], task: tuple[int, Task]) -> tuple[int, str]:
    return task[0], work(task[1])


def _key(work: Callable[[Task], str], task: Task) -> str:
    """Return a name for a task's result, which changes with anything that could change the result."""
    place, options = task
    policies = [(each.name, each.settings.model_dump(mode="json")) for each in place.policies]
    inputs = [
        code_digest(),
        work.__name__,
        options,
        place.name,
        resolved(place.base),
        place.latest,
        place.country,
        policies,
    ]
    return digest(json.dumps(inputs, default=repr).encode())[:32]


@dataclass
class Runner:
    """Does one step for every place, and keeps the results in `folder` if there is one."""

    threads: int
    scheduler: str | None
    folder: Path | None
    progress: Progress | None
    total: int = 0
    done: int = 0

    def _results(
        self, work: Callable[[Task], str], tasks: list[tuple[int, Task]]
    ) -> Iterator[tuple[int, str]]:
        if self.scheduler or self.threads == 1 or len(tasks) < _FEWEST_FOR_PROCESSES:
            with workers(self.threads, self.scheduler) as mapped:
                yield from mapped(partial(_numbered, work), tasks)
            return
        compile_kernel(tasks[0][1][0].base)  # once, and the processes find it in the cache
        with closing(in_processes(work, [task for _, task in tasks], self.threads)) as outcomes:
            numbers = {task[0].name: number for number, task in tasks}
            for (place, _), outcome in outcomes:
                if isinstance(outcome, Failure):
                    named = place.name in outcome.problem
                    raise InputError(outcome.problem if named else f"{place.name}: {outcome.problem}")
                yield numbers[place.name], outcome

    def _advance(self, places: int) -> None:
        self.done += places
        if self.progress:
            self.progress(self.done, self.total)

    def run(self, work: Callable[[Task], str], tasks: list[Task]) -> list[str]:
        paths = [self.folder / _UNFINISHED / _key(work, each) for each in tasks] if self.folder else []
        found = {}
        for number, path in enumerate(paths):
            with suppress(OSError, ValueError):  # a missing or damaged one is done again
                json.loads(text := path.read_text("utf-8"))
                found[number] = text
        self._advance(len(found))
        waiting = [(number, task) for number, task in enumerate(tasks) if number not in found]
        with closing(self._results(work, waiting)) as results:  # type: ignore[type-var]
            for number, text in results:
                found[number] = text
                if paths:
                    paths[number].parent.mkdir(exist_ok=True)
                    with replacing(paths[number]) as path:
                        path.write_text(text, "utf-8")
                self._advance(1)
        return [found[number] for number in range(len(tasks))]

    def clear(self) -> None:
        """Remove the kept results, once the whole study is written."""
        if self.folder:
            rmtree(self.folder / _UNFINISHED, ignore_errors=True)


def is_shared_out(policy: PolicySettings) -> bool:
    return policy.goal is not None and policy.goal[0] in SHARED_OUT and not policy.each_place


def shared_goals(
    goal: float, now: np.ndarray, women: np.ndarray, need: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """Return each place's goal, such that together they reach `goal`.

    `now` is the base's share, among so many `women`. `own` is a place's own goal, or NaN. The others
    share the further users in proportion to their `need`, or a fall in proportion to their users.
    """
    free = np.isnan(own)
    further = goal * women.sum() - np.where(free, now, own) @ women
    if goal * women.sum() >= now @ women:  # one place's high goal is no reason to cut use in the others
        further = max(further, 0)
    weights = (need if further > 0 else now * women) * free
    rises = further * weights / (weights.sum() or 1) / np.maximum(women, 1e-9)
    return np.where(free, np.clip(now + rises, 0, 1), own)


def _with_shared_goal(
    places: list[Place], number: int, policy: PolicySettings, figures: list[dict[str, float]]
) -> list[Place]:
    """Replace the goal of the policy with this number by each place's share of it."""
    assert policy.goal is not None
    measure, goal = policy.goal
    own = np.full(len(places), np.nan)
    for k, place in enumerate(places):
        settings = place.policies[number].settings
        if settings.each_place and getattr(settings, measure) is None:
            raise InputError(
                tr(
                    "{source}: its goal is of another kind than the goal of all places. Give it as "
                    "{measure}.",
                    source=place.policies[number].source,
                    measure=measure,
                )
            )
        own[k] = getattr(settings, measure) if settings.each_place else np.nan
    now, women, wives, unmet = (
        np.array([each[name] for each in figures])
        for name in (measure, SHARED_OUT[measure], "women_in_union", "unmet_need")
    )
    if policy.at_least:
        own = np.maximum(own, now)
    goals = shared_goals(goal, now, women, unmet * wives, own)

    def with_goal(place: Place, value: float) -> Place:
        policies = list(place.policies)
        settings = policies[number].settings.model_copy(update={measure: round(value, 5)})
        policies[number] = replace(policies[number], settings=settings)
        return replace(place, policies=policies)

    return list(map(with_goal, places, goals.tolist()))


def study_places(
    places: Places, policies: list[PolicySettings], options: Options, runner: Runner
) -> list[Answer]:
    """Share out the policies' goals, and return each place's answer."""

    def tasks(each: list[Place]) -> list[Task]:
        # Each place has its own random numbers, so that their noise averages out in the total.
        return [
            (place, replace(options, seed=(options.seed + zlib.crc32(place.name.encode())) % 2**62))
            for place in each
        ]

    found = places.each
    sharing = [number for number, each in enumerate(policies) if is_shared_out(each)]
    runner.total = len(found) * (2 if sharing else 1)
    if sharing:
        bases: list[dict[str, Any]] = list(map(json.loads, runner.run(_base_figures, tasks(found))))
        found = [
            replace(place, with_latest=each["base"] and with_source(load(each["base"]), place.name))
            for place, each in zip(found, bases, strict=True)
        ]
        for number in sharing:
            found = _with_shared_goal(
                found, number, policies[number], [each["figures"][number] for each in bases]
            )
    return list(map(Answer.from_json, runner.run(_answer, tasks(found))))
