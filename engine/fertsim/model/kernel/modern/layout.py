"""What the kernel reads, keeps and writes, as NumPy record types.

Time is months since the 10th birthday, which falls in January. An `age` is a year of that time, and a `half`
is six months of it: one pass of the kernel. Chances are of CERTAIN.
"""

import numpy as np

from fertsim.model.kernel.driver import BLOCK, ROW
from fertsim.model.kernel.lanes import LANES

MONTHS, HALVES, AGES = 480, 80, 40
PASS = 6
ADULT = 5  # her 15th birthday, in years
NEVER = 1023

CERTAIN = 0xFFFF  # ranks stop just below it
FACTOR = 1 << 12  # of her own multipliers, and of the desired number of children
MONTH = 32  # mean durations are in parts of a month
QUANTILES = 1024

MAX_METHODS = 16
NO_METHOD = 0xFF
MARRIED, UNMARRIED = 0, 1
WANTS, SPACING, STOPPING = 0, 1, 2
LIVE_BIRTH, MISCARRIAGE, STILLBIRTH, ABORTION, NO_OUTCOME = range(5)  # the last is for lanes with no woman
FAILURE, WANTED_PREGNANCY, SWITCHED, INFECUND, OTHER_REASON, INFREQUENT_SEX, IN_USE = range(7)
NO_STOP = IN_USE  # in `stop_reason`, if she has ended no episode since she last conceived

GESTATION = (9, 3, 8, 3)  # by outcome: months from conception to the end
# From a loss to when she can conceive or start a method. With gestation, at least a whole pass.
RECOVERY = (0, 3, 2, 3)
FIRST_WAIT_FROM = 24  # readiness for a first child is counted from age 12
REALISES = 10  # halves from becoming sterile to acting on it
INACTIVE_CONCEPTION = round(0.08 * 2**16)  # the share of her fecundability that an inactive wife keeps
SPREAD = 40503  # 65536/phi. Multiplying by it spreads any run of draws evenly, which saves a draw.
# With no motive left her chance of stopping is 0.1 a month higher. In her first year the extra is at most
# 8 times her method's own chance, or the low discontinuation of implants could not be met.
EXTRA_STOPS, MOST_EXTRA = 8, CERTAIN // 80
MAX_PARITY = 32
LAGS = 5  # births this many years apart can share a period
LENGTH_STEP, LENGTHS = 3, 33  # birth intervals are counted in classes of months. The last is open.
PREMARITAL_MONTHS = 8  # a birth sooner than this after a first union was conceived before it
LONGEST_TRY = 25  # months, which stands for any longer

# A calendar year. The sweeps solve `desired`, `stop`, `residual`, the starts and `method_from`.
YEAR = np.dtype(
    [
        ("desired", "u2"),
        ("want_none", "u2"),
        ("first_wait", "u2"),
        ("union_first", "u2"),
        ("interval", "u2"),
        ("insusceptible", "u2"),
        ("abortion", "u2"),
        ("stillbirth", "u2"),
        ("twins", "u2"),
        ("girls", "u2"),
        ("new_spell", "u2"),  # her chance, in a half-year, of drawing her rank in activity again
        ("life_table", "u4"),
        ("dying", "u2"),  # draws below this die before 35
        ("methods", "i8"),
        ("first_permanent", "i8"),  # permanent methods come last
        ("fecundability", "u2", (2, HALVES)),  # by union status
        ("inactive", "u2", (2, AGES)),  # by union status
        ("miscarriage", "u2", AGES),
        ("stop", "u2", (AGES, MAX_METHODS)),
        ("residual", "u2", MAX_METHODS),
        ("switch", "u2", MAX_METHODS),
        ("start", "u2", (2, 2, 2, AGES)),  # by half of the year, insusceptibility, union status and age
        ("inactive_start", "u2", (2, 2, 2, AGES)),
        ("method_from", "u2", (2, 2, MAX_METHODS)),  # by half and status: the lowest draw for each method
        ("turned_away", "u2", (2, 2)),  # so many of the highest draws find no method, in a stock-out
    ],
    align=True,
)

# She is in each of these states while her rank is below the cohort's share.
RANKED = ("ever_married", "dissolved", "had_sex", "sterile")
# Her multipliers of a mean, by quantile.
VARIED = ("fecundity", "desired", "first_wait", "interval", "insusceptible")
# When stratified, the dimensions of her four ranks, her first three multipliers, and her ranks in putting
# a union first and in wanting no child. Otherwise each takes this quarter of her hash words.
DIMENSION = np.array([1, 5, 6, 2, 3, 0, 4, 7, 8])
QUARTER = np.array([0, 1, 2, 3, 4, 5, 6, 7, 12])
COHORT = np.dtype(
    [(name, "u2", (HALVES,)) for name in RANKED]
    + [(name, "u2", (QUANTILES + 2,)) for name in VARIED]
    + [
        ("year", "i8", (AGES + 1,)),  # the row of the calendar at each age
        ("key", "u8"),
        ("stratified", "?"),
    ],
    align=True,
)

_FIXED = [*(f"{name}_rank" for name in (*RANKED, "union_first", "want_none")), "fecundity", "desired_factor"]
_FAMILY = ["children", "dead", "adult_births", "recent_births", "wait_from", "wait_factor"]
_STATE = ["ready", "free", "conception_motive", "union_since"]
_USE = ["method", "using_since", "last_stop", "stop_reason"]
_ACTIVITY = ["activity_rank", "inactive"]  # `inactive` is also set for a girl who has not had sex
_PASS = ["desired", "motive_until", "stopping", "infecund", "natural", "next_method", "status", "had_sex"]
_MONTHS = ["ends", "begins", "ends_again", "conceives"]  # of the pass, as in `months.py`
STATE = np.dtype(
    [(name, "u4", (4, ROW // 2)) for name in ("stream", "activity_stream")]
    + [(name, "u2", (ROW,)) for name in _FIXED + _FAMILY + _STATE + _USE + _ACTIVITY + _PASS + _MONTHS]
    + [("users", "i8", (2, MAX_METHODS))]  # how many there are, by union status
    + [("last_method", "u2", (ROW,)), ("needs", "u1", (AGES, BLOCK))]  # only for histories
    + [("child_deaths", "u1", (HALVES, BLOCK))]
)
LANE_BYTES = STATE.fields["last_method"][1]  # type: ignore[index]

# A thread's room for one pass. It has lists of the women who have each event, and those who conceived packed.
_LISTS = ["moved", "ending", "beginning", "ending_again", "new_users", "conceived", "bereaved", "with_twins"]
_PACKED = [
    "free",
    "ready",
    "motive_until",
    "stopping",
    "conception_motive",
    "children",
    "wait_from",
    "wait_factor",
]
_RESOLVED = [
    "conceives",
    "month",
    "outcome",
    "end",
    "born",
    "last_birth",
    "child_draw",
    "twin_draw",
    "child_life",
    "twin_life",
]
_PACKED_TO_COUNT = ["was_ready", "union_since", "last_stop", "stop_reason", "adult_births", "recent_births"]
_PACKED_TO_COUNT += ["ever_married_rank", "dissolved_rank"]
_CLASSES = ["end_age", "closes", "length", "tried", "trying", "try_length", "order", "has_order"]
WORK = np.dtype(
    [(name, "u2", (ROW,)) for name in _LISTS + _PACKED + _RESOLVED + _PACKED_TO_COUNT + _CLASSES]
    + [("draws", "u4", (ROW,)), ("pass_draws", "u2", (1 + PASS, ROW))]
)

# By age. One more than is lived holds the pregnancies under way at 50.
_BY_AGE = {
    **dict.fromkeys(["births", "deliveries", "births_outside_union", "infant_deaths", "child_deaths"], ()),
    **dict.fromkeys(["intervals", "interval_months", "interval_squares"], ()),
    **dict.fromkeys(["insusceptible_months", "adult_squares", "months_trying"], ()),
    **dict.fromkeys(["premarital_conceptions", "unintended_births"], ()),
    # Stops to conceive, and those followed by a conception within 12 months, by the age at stopping.
    **dict.fromkeys(["stops_to_conceive", "conceived_after_stop"], ()),
    "conceptions": (3,),  # by motive
    **dict.fromkeys(["outcomes", "unintended_outcomes"], (4,)),  # by the age at which they end
    "birth_products": (LAGS,),  # the sum over women of births at this age times births so many years before
    "reached": (MAX_PARITY,),  # births by order
    "tries": (LONGEST_TRY,),
    "interval_lengths": (LENGTHS,),
    "births_by_lane": (LANES,),
    "married": (2,),  # by half of the year
    "unmet": (3,),  # wives in June, by motive
    **dict.fromkeys(["inactive_wives", "inactive_users"], ()),  # in June, among those who could conceive
    **dict.fromkeys(["wives_stopping", "unmet_unmarried"], ()),  # in June
    "use_months": (2, MAX_METHODS),  # by union status
    **dict.fromkeys(["starts", "stops"], (MAX_METHODS,)),
    "early_stops": (MAX_METHODS, IN_USE),  # within 12 months, by the age at starting and the reason
}
# What only the solver reads. The first six are by half of the year and union status.
FLOWS = {
    "users": (2, 2, MAX_METHODS),  # at the start of the half
    "left": (2, 2, MAX_METHODS),  # those of them whose episode ends in it
    "arrived": (2, 2, MAX_METHODS),  # women who end it on an episode begun in it
    "eligible": (2, 2),  # women with a motive and no method, who can start in it
    "eligible_stopping": (2, 2),
    "switched": (2, 2),
    # At mid-year, among women in their first 12 months of use.
    **dict.fromkeys(["new_users", "new_users_fecundability", "new_users_without_motive"], (MAX_METHODS,)),
}
TALLY = np.dtype([(name, "i8", (AGES + 1, *shape)) for name, shape in (_BY_AGE | FLOWS).items()])

# What a task tallies, as flags. Unions and episodes of use are always tallied. DETAILS needs OUTCOMES.
FOR_SOLVER, OUTCOMES, DETAILS = 1, 2, 4
EVERYTHING = FOR_SOLVER | OUTCOMES | DETAILS
# Some women of one cohort, to be taken from one half of their lives to another in one block.
TASK = np.dtype(
    [(name, "i8") for name in ("block", "tally", "cohort", "first", "size", "from_half", "to_half")]
    + [("counted", "i8"), ("outcomes_from_half", "i8")]
)

PREGNANCY = np.dtype(
    [("woman", "i8")]
    + [
        (name, "i2")
        for name in ("conception", "end", "outcome", "motive", "method", "ready", "months_trying")
    ]
    + [("children", "i2"), ("life", "i2", (2,)), ("girl", "i2", (2,))],
    align=True,
)
EPISODE = np.dtype(
    [("woman", "i8"), *((name, "i2") for name in ("start", "end", "method", "reason"))], align=True
)
