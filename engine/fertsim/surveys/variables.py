"""The DHS recode variables that fertsim uses, and their codes. Other modules import this one as `dhs`."""

# Our name for each, and the DHS variables that hold it, best first.
_BASIC = {
    "id": ("caseid",),
    "country": ("v000",),
    "interview": ("v008",),
    "born": ("v011",),
    "weight": ("v005",),
    "cluster": ("v021", "v001"),
    "stratum": ("stratum", "strata", "sest"),  # as MICS, PMA and the NSFG call it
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
# Only the tables on family planning need these, so a fault in one costs no more than its own table.
PLANNING = {
    "unmet_need": ("v626a",),
    "first_sex": ("v531",),
    "last_sex": ("v528",),
    "recent_sex": ("v536",),
    "husband_home": ("v504",),
    "pregnancy_planning": ("v225",),
    "last_period": ("v215",),
    "months_since_birth": ("v222",),
    "months_amenorrhoeic": ("m6_1",),
    "ever_used": ("v302a", "v302"),
    "menopausal": ("v3a08d",),
}
CALENDAR = {"calendar": ("vcal_1",), "calendar_reasons": ("vcal_2",), "calendar_months": ("v019",)}
BIRTH_DETAILS = {"child_planning": ("m10",), "child_multiple": ("b0",), "child_death_day": ("b6",)}
OPTIONAL = PLANNING | CALENDAR | BIRTH_DETAILS
WOMAN = _BASIC | PLANNING | CALENDAR
HISTORY = {
    "child_born": ("b3",),
    "child_alive": ("b5",),
    "child_death_age": ("b7",),
    "child_died": (),
    # For rows that are pregnancies. DHS calls the outcome p32, and the NSFG the number nbrnaliv.
    "outcome": ("outcome", "pregnancy_outcome", "pregout", "p32"),
    "born_alive": ("born_alive", "babies", "nbrnaliv"),
}
CHILD = HISTORY | BIRTH_DETAILS
DATES = ("interview", "born", "first_marriage", "child_born", "child_died")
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
OTHER_METHOD, LAM, EMERGENCY, OTHER_MODERN = 10, 13, 16, 17
THEN, LATER, NO_MORE = 1, 2, 3  # when a pregnancy was wanted
# Codes of v626a.
NEVER_HAD_SEX, UNMET_SPACING, UNMET_LIMITING, USING_SPACING, USING_LIMITING = range(5)
NO_NEED, NOT_EXPOSED, NOT_FECUND = 7, 8, 9
WITHIN_FOUR_WEEKS = 95  # in v528, in place of a number of days
OVER_30_DAYS = 31  # in v528
# In v536, for the last four weeks. 2 is for a woman who abstains after a birth.
RECENT_SEX, NO_RECENT_SEX = 1, 3
NON_NUMERIC = 90  # an ideal number of children from here up is an answer in words
LIVE_BIRTH, STILLBIRTH, MISCARRIAGE, ABORTION = range(1, 5)  # in p32
# As in DHS-7 and later.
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
# From 13 up, a code is a country's own method until the phase that made it standard.
FIRST_VARYING_METHOD = 13
STANDARD_FROM_PHASE = {13: 4, 14: 4, 15: 4, 16: 7, 17: 6, 18: 7}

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
    "outcome": 95,
    "born_alive": 6,
    "unmet_need": 9,
    "first_sex": 96,
    "last_sex": 96,
    "recent_sex": 3,
    "husband_home": 2,
    "pregnancy_planning": 3,
    "last_period": 996,
    "months_since_birth": 900,
    "months_amenorrhoeic": 98,
    "ever_used": 3,
    "child_planning": 3,
    "child_multiple": 6,
    "child_death_day": 399,
}
