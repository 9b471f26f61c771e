"""The DHS recode variables that fertsim uses, and the codes behind their value labels."""

import re
from collections.abc import Callable

# Our name for each, and the DHS variables that hold it, best first.
WOMAN = {
    "id": ("caseid",),
    "country": ("v000",),
    "interview": ("v008",),
    "born": ("v011",),
    "weight": ("v005",),
    "cluster": ("v021", "v001"),
    "ever_married_sample": ("v020",),
    "all_women_factor": ("awfactt",),
    "children_ever_born": ("v201",),
    "marital_status": ("v502", "v501"),
    "first_marriage": ("v509",),
    "pregnant": ("v213",),
    "method": ("v312",),
    "wants_more": ("v605", "v602"),
    "ideal_children": ("v613",),
    "breastfeeding": ("v404",),
    "amenorrhoeic": ("v405",),
    "abstaining": ("v406",),
}
CHILD = {"child_born": ("b3",), "child_alive": ("b5",), "child_death_age": ("b7",), "child_died": ()}
HOUSEHOLD_KEY = ("v001", "v002", "v003")
SUBGROUP_FACTORS = {
    "v025": "awfactu",
    "v102": "awfactu",
    "v024": "awfactr",
    "v101": "awfactr",
    "v106": "awfacte",
    "v190": "awfactw",
}
SUBGROUP_LABELS = {
    "v025": {"1": "urban", "2": "rural"},
    "v106": {"0": "no education", "1": "primary", "2": "secondary", "3": "higher", "9": "missing"},
    "v190": {"1": "poorest", "2": "poorer", "3": "middle", "4": "richer", "5": "richest"},
}

NEVER_MARRIED, MARRIED, FORMERLY_MARRIED = 0, 1, 2
WANTS_SOON, WANTS_LATER, WANTS_SOMETIME, UNDECIDED, WANTS_NO_MORE, STERILIZED, INFECUND = range(1, 8)
STERILIZATIONS = (6, 7)
OTHER_METHOD = 10
METHODS = {
    1: "pill",
    2: "iud",
    3: "injectable",
    4: "diaphragm",
    5: "condom",
    8: "rhythm",
    9: "withdrawal",
    11: "implant",
    12: "abstinence",
    14: "condom",
    15: "diaphragm",
    18: "rhythm",
}

# Variables that stand in for another, with their codes translated.
RECODED = {"v501": {2: 1, 3: 2, 4: 2, 5: 2}, "v602": {1: 3, 2: 4, 3: 5, 4: 6, 5: 7, 6: 8}}
# The highest code that is an answer. Above it come "inconsistent", "don't know" and "missing".
HIGHEST = {
    "marital_status": 2,
    "method": 95,
    "wants_more": 8,
    "ideal_children": 98,
    "children_ever_born": 40,
    "child_death_age": 900,
}

_YES_NO = {"^(yes|true|alive|living)": 1, "^(no|false|dead|died)": 0}
_LABELS: dict[str, dict[str, float]] = {
    "ever_married_sample": {"ever": 1, "all": 0},
    "marital_status": {
        "never|single|^no,": 0,
        "former|widow|divorc|separat|no longer|not living": 2,
        "current|married|living|union": 1,
    },
    "method": {
        "^not using|^no(ne| method)?$": 0,
        "female ster|tubal": 6,
        "male ster|vasec": 7,
        "steril": 6,
        "pill": 1,
        "iud": 2,
        "inject": 3,
        "diaphragm": 4,
        "female condom": 14,
        "condom": 5,
        "periodic|rhythm": 8,
        "withdrawal": 9,
        "implant|norplant": 11,
        "abstinence": 12,
        "foam|jelly": 15,
        "standard days": 18,
        "other|lam|amenorrh|specific|emergency|folk|tradition|herb|patch|ring": OTHER_METHOD,
    },
    "wants_more": {
        "within": 1,
        "after": 2,
        "unsure|another": 3,
        "undecided": 4,
        "no more": 5,
        "steril": 6,
        "infecund": 7,
        "never had": 8,
    },
    "ideal_children": {"non.?numeric|god|allah|any number|as many|other|up to": 96, "don.t know|^dk$": 98},
    **dict.fromkeys(["pregnant", "breastfeeding", "amenorrhoeic", "abstaining", "child_alive"], _YES_NO),  # type: ignore[arg-type]
}


def label_codes(name: str) -> Callable[[str], float | None]:
    """Reads a label, or a code with its label as Stata lists them: "1. urban"."""

    def code(label: str) -> float | None:
        text = re.sub(r"^\[?\d+[.\]] ", "", label.lower())
        for pattern, number in _LABELS.get(name, {}).items():
            if re.search(pattern, text):
                return number
        return float("nan") if re.fullmatch(r"missing|inconsistent|don.t know|dk|no response", text) else None

    return code
