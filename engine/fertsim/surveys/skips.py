"""Interpreting blank answers.

Most mean that a woman was not asked, and she is left out of that question's shares. But a questionnaire also
skips what it already knows: a pregnant woman is not asked her method. Where a whole class of women is blank,
the implied answer is filled in, with a note.

These blanks are read as skips:

- A method or a yes-or-no question to which nobody answers "none" or "no" is read as that answer.
- A method or a postpartum state that is blank for every pregnant woman is "none" or "no".
- Pregnancy for every user is "no". Method or preference for every sterilized woman is "sterilized".
- A marital status that is blank for mostly young women, where nobody is single, is "never in a union".

A method that is blank for all or many more of the unmarried was not asked, so there is no figure for all
women.
"""

from dataclasses import dataclass

import numpy as np

from fertsim.surveys import variables as dhs
from fertsim.surveys.dates import Dates
from fertsim.surveys.pooled_files import Round

QUESTIONS = {
    "marital_status": "marital status (v502)",
    "pregnant": "pregnancy (v213)",
    "method": "method (v312)",
    "wants_more": "wanting more children (v605)",
    "ideal_children": "ideal family size (v613)",
    "breastfeeding": "breastfeeding (v404)",
    "amenorrhoeic": "amenorrhoea (v405)",
    "abstaining": "abstinence (v406)",
}
_AFTER_A_BIRTH = ("breastfeeding", "amenorrhoeic", "abstaining")
_FEWEST = 5  # women, to show a pattern


@dataclass
class _Questionnaire:
    """One survey's answers, and how much each woman counts in a question's shares."""

    women: dict[str, np.ndarray]
    asked: dict[str, np.ndarray]
    notes: list[str]

    def blank(self, name: str) -> np.ndarray:
        """Return which women were not asked a question. If the survey lacks it, none is marked."""
        return (self.asked[name] == 0) & (not np.isnan(self.women[name]).all())

    def fill(self, name: str, who: np.ndarray, code: int, words: str, weight: float = 1) -> None:
        self.women[name][who] = code
        self.asked[name][who] = weight
        self.notes.append(f"The question on {QUESTIONS[name]} is blank for {words}.")

    def fill_unmarked(self, name: str) -> None:
        """Read blanks as "no" in a column in which nobody says no."""
        if (blank := self.blank(name)).any() and not (self.women[name] == 0).any():
            words = f'{blank.sum():,} women and nobody answers "no" or "none", so a blank is read as that'
            self.fill(name, blank, 0, words)

    def fill_skipped(self, name: str, who: np.ndarray, code: int, words: str) -> None:
        """Give `code` to the women `who`, if every one of them is blank."""
        blank = self.blank(name)
        married = self.women["marital_status"] == dhs.MARRIED
        if who.sum() >= _FEWEST and blank[who].all():
            # If it was put to only a subsample of the others, these women count for as little.
            share = 1 - blank[~who & married if (~who & married).any() else ~who].mean()
            self.fill(name, who, code, words, share if share < 0.8 else 1)

    def fill_single(self) -> None:
        """Read a blank marital status as single, if nobody else is single and the blank are young."""
        women = self.women
        blank = self.blank("marital_status")
        if (
            not blank.any()
            or (women["marital_status"] == 0).any()
            or (women["ever_married_sample"] == 1).any()
        ):
            return
        age = women["interview"] - women["born"]
        if np.isnan(women["first_marriage"][blank]).all() and age[blank].mean() < age[~blank].mean() - 24:
            words = f"{blank.sum():,} mostly young women and nobody else is single, so they count as single"
            self.fill("marital_status", blank, dhs.NEVER_MARRIED, words)

    def resolve(self) -> None:
        women = self.women
        self.fill_single()
        for name in ("pregnant", "method", *_AFTER_A_BIRTH):
            self.fill_unmarked(name)
        pregnant = women["pregnant"] == 1
        told = women["wants_more"] == dhs.STERILIZED
        self.fill_skipped("method", pregnant, 0, "all pregnant women, who count as non-users")
        self.fill_skipped("method", told, dhs.STERILIZATIONS[0], "all the sterilized, who count as users")
        self.fill_skipped("pregnant", women["method"] > 0, 0, "all users, who count as not pregnant")
        sterilized = np.isin(women["method"], dhs.STERILIZATIONS)
        self.fill_skipped("wants_more", sterilized, dhs.STERILIZED, "all the sterilized, who want no more")
        for name in _AFTER_A_BIRTH:
            self.fill_skipped(name, pregnant, 0, 'all pregnant women, who count as "no"')
        for name, words in QUESTIONS.items():
            if (blank := self.blank(name)).any():
                self.notes.append(
                    f"{blank.sum():,} women were not asked about {words}, so its shares are among the "
                    f"{(~blank).sum():,} who were."
                )
        unanswered = np.isnan(women["method"]) & (self.asked["method"] > 0)
        if 0.1 < unanswered.mean() < 1:
            self.notes.append(
                f"{unanswered.sum():,} women have a missing answer on method (v312), and count as non-users. "
                "If they were not asked, leave it blank."
            )


def resolve_blanks(
    women: dict[str, np.ndarray], asked: dict[str, np.ndarray], rounds: list[Round]
) -> list[str]:
    """Fill in the answers that skips imply, in both dictionaries, and return notes."""
    notes = []
    for survey in rounds:
        theirs = _Questionnaire(
            {name: values[survey.rows] for name, values in women.items()},
            {name: values[survey.rows] for name, values in asked.items()},
            [],
        )
        theirs.resolve()
        for name, words in QUESTIONS.items():
            lacking = np.isnan(theirs.women[name]).all()
            if lacking and not np.isnan(women[name]).all():
                theirs.notes.append(
                    f"Nobody was asked about {words}, so its shares are from the other surveys."
                )
            women[name][survey.rows] = theirs.women[name]
            asked[name][survey.rows] = 0 if lacking else theirs.asked[name]
        notes += [survey.prefix + note for note in theirs.notes]
    return notes


def ever_in_union(women: dict[str, np.ndarray], union: Dates, rounds: list[Round]) -> np.ndarray:
    """Return 1, 0 or NaN for each woman. Without marital status, a date of first union decides."""
    ever = np.minimum(women["marital_status"], 1)
    age = women["interview"] - women["born"]
    for survey in rounds:
        dated = ~np.isnan(union.months[survey.rows])
        code = union.codes[survey.rows]
        ages = age[survey.rows]
        if np.isnan(ever[survey.rows]).all() and dated.any():
            for each in np.unique(code[~np.isnan(code)]):
                # A code that many young women hold means "never", and any other an unknown date.
                holders = code == each
                if holders.mean() > 0.05 and ages[holders].mean() < ages[dated].mean():
                    code[holders] = np.nan
            ever[survey.rows] = dated | ~np.isnan(code)
    return ever
