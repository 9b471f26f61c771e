"""The modern rules in plain Python, one woman at a time, to be read beside docs/modern.md.

The kernel gives exactly these lives. All arithmetic on random numbers is in `reference_draws.py`.
"""

from dataclasses import dataclass, field

from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern.blocks import Encoded
from fertsim.model.kernel.modern.layout import (
    FAILURE,
    GESTATION,
    IN_USE,
    INFECUND,
    INFREQUENT_SEX,
    LIVE_BIRTH,
    MONTHS,
    NEVER,
    OTHER_REASON,
    PASS,
    RECOVERY,
    SPACING,
    STOPPING,
    SWITCHED,
    WANTED_PREGNANCY,
    WANTS,
)
from fertsim.model.kernel.modern.reference_draws import Draws


@dataclass
class Pregnancy:
    """One pregnancy. Here and below, dates are months from the woman's 10th birthday."""

    conceived: int
    ends: int
    outcome: int
    motive: int
    method: int | None  # the one that failed
    susceptible: int  # the month from which she can conceive again
    months_trying: int | None
    lives: list[int]  # each child's completed months, or LONGEST


@dataclass
class Episode:
    """An unbroken spell of using one method."""

    method: int
    start: int
    end: int | None = None  # the first month without it
    reason: int = IN_USE


@dataclass
class Life:
    pregnancies: list[Pregnancy] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    months_in_union: list[int] = field(default_factory=list)
    unmet_need: dict[int, int] = field(default_factory=dict)  # her motive, by each age at which she has one

    def living_children(self, month: int) -> int:
        """Return the number of her children who are alive in a month, with any that she is carrying."""
        return sum(
            life == LONGEST or each.ends + life >= month for each in self.pregnancies for life in each.lives
        )


def live(encoded: Encoded, cohort: int, woman: int, months: int = MONTHS) -> Life:
    """Take one woman through so many months from her 10th birthday, and return her life."""
    draws = Draws(encoded, cohort, woman)
    life = Life()
    episode: Episode | None = None
    susceptible = can_start = 0  # the months from which she can conceive, and start a method
    last_birth: Pregnancy | None = None
    union_since = NEVER

    for half_year in range(0, months, PASS):
        # Settled for six months: her union, activity, body and motive, and the method that she would take.
        married = draws.has("ever_married", half_year) and not draws.has("dissolved", half_year)
        had_sex = draws.has("ever_married", half_year) or draws.has("had_sex", half_year)
        union_since = min(union_since, half_year) if married else NEVER
        inactive = draws.is_inactive(half_year, married)
        fecund = had_sex and not draws.has("sterile", half_year)
        fecundability = draws.fecundability(half_year, married, inactive) if fecund else 0
        infecund = draws.has("sterile", half_year - 60)
        stopping = life.living_children(half_year) >= draws.desired_children(half_year)
        spacing_until = (
            last_birth.ends + draws.interval(half_year, last_birth.conceived)
            if last_birth
            else draws.first_birth(half_year)
        )
        waiting = not married and draws.puts_union_first(half_year)
        motive_until = 0 if infecund else NEVER if stopping or waiting else spacing_until
        offered = draws.next_method(half_year, married)
        supplied = not draws.is_turned_away(half_year, married)
        may_start = had_sex and supplied and (stopping or not draws.is_permanent(offered))

        for month in range(half_year, half_year + PASS):
            motive = WANTS if month >= motive_until else STOPPING if stopping else SPACING
            method = episode.method if episode else None
            if month >= susceptible and draws.conceives(month, fecundability, method):
                trying = None
                if episode:
                    episode.end = month
                    episode.reason = FAILURE
                    episode = None
                elif married and motive == WANTS:
                    stops = [each.end or 0 for each in life.episodes]
                    trying = month + 1 - max(susceptible, motive_until, union_since, *stops)
                outcome = draws.outcome(month, unintended=motive != WANTS)
                ends = month + GESTATION[outcome]
                lives = draws.children(month) if outcome == LIVE_BIRTH else []
                susceptible = can_start = ends + RECOVERY[outcome]
                if lives:  # the last child's death ends insusceptibility
                    susceptible = ends + max(min(draws.insusceptible(month), max(lives) + 1), 1)
                    can_start = ends + 1
                life.pregnancies.append(
                    Pregnancy(month, ends, outcome, motive, method, susceptible, trying, lives)
                )
                last_birth = life.pregnancies[-1] if lives else last_birth
            elif episode:
                if draws.stops(month, episode.method, half_year - episode.start < 12, motive != WANTS):
                    episode.end = month
                    episode.reason = OTHER_REASON
                    if inactive:
                        episode.reason = INFREQUENT_SEX
                    elif motive == WANTS:
                        episode.reason = INFECUND if infecund else WANTED_PREGNANCY
                    elif may_start and offered != method and draws.switches(month, episode.method):
                        episode.reason = SWITCHED
                        life.episodes.append(Episode(offered, month))
                        may_start = False
                    episode = life.episodes[-1] if episode.reason == SWITCHED else None
            elif (
                may_start
                and motive != WANTS
                and month >= can_start
                and draws.starts(month, married, inactive, month < susceptible)
            ):
                episode = Episode(offered, month)
                life.episodes.append(episode)
                may_start = False  # once in a half-year

            if married:
                life.months_in_union.append(month)
                # In June. The pregnant and the insusceptible are judged by that conception.
                need = life.pregnancies[-1].motive if month < susceptible else motive
                if month % 12 == 5 and not episode and need != WANTS:
                    life.unmet_need[month // 12] = need
    return life
