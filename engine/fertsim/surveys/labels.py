"""Translating value labels, such as "wants no more", to DHS codes.

Each variable has patterns for its labels. A label is matched whole, so that a negation is never missed.
"""

import re
import unicodedata

from fertsim.surveys import variables as dhs

# Meanings that are no answer. Negative, since no DHS code is.
NOT_ASKED, NO_ANSWER = -1.0, -2.0

_UNANSWERED = {
    r"niu( not in universe)?|not in universe|not (applicable|asked|selected)|inapp(licable)?|n a|skip(ped)?"
    r"|sysmiss?": NOT_ASKED,
    r"missing( value| data)?|inconsistent|(dont|do not|does not|doesnt) know|dk|unknown|refused|manquant"
    r"|no (response|answer)|non ?response|not (stated|ascertained|known|reported)|nsp|ne sait pas"
    r"|non reponse|no sabe|no responde": NO_ANSWER,
}
_YES = "yes|true|oui|si|sim"
_NO = "no|false|non|nao"
_UNION = r"(married|in (a )?union|cohabit(ing|ed)|partnered|(living|lived) (together|with( an?)? \w+))"
_UNIONS = rf"{_UNION}( (or |and |nor )?({_UNION}|union))*"
_ENDED = r"(widow(ed)?|divorced|separated|deserted|(no longer|not) living together)"
_CHILD = r"( (a )?(child|children|kids))?"


def _state(words: str) -> dict[str, float]:
    """Return the patterns for yes and no to a question on a state, such as being pregnant."""
    return {
        rf"({_YES})|(yes )?(currently |still )?({words})": 1,
        rf"({_NO})|(no )?(not|no longer) (currently )?({words})": 0,
    }


_PLANNING: dict[str, float] = {
    r"(wanted )?(then|at that time)": 1,
    r"(wanted )?later|mistimed": 2,
    r"(wanted )?no more|not at all|unwanted": 3,
}
_LABELS: dict[str, dict[str, float]] = {
    "ever_married_sample": {
        rf"{_YES}|ever married( wom[ae]n)?( sample| only)?": 1,
        rf"{_NO}|all( wom[ae]n)?( sample)?": 0,
    },
    "marital_status": {
        rf"(no |single )?never( been)?( {_UNIONS})?( single)?|single|celibataire|soltera": 0,
        rf"(yes )?(formerly|previously|no longer) {_UNIONS}|former(ly)?|{_ENDED}( (or |and )?{_ENDED})*"
        r"|separated for reasons of marital discord|veuve|divorcee|separee|viuda|divorciada|separada": 2,
        rf"(yes )?(currently |now )?{_UNIONS}|current(ly)?|(consensual|common law|visiting) union|mariee"
        r"|casada|not married but living with (\w+ )*partner( of opposite sex)?": 1,
    },
    "method": {
        r"(currently )?not (currently )?using( (a |any )?(method|contraception))?|none|never used"
        r"|no( (method|contraception)( used)?)?|(other )?non ?user( .*)?|(currently )?pregnant"
        r"|seeking pregnancy|postpartum|sterile nonsurgical( female| male)?": 0,
        r"yes|(currently )?using": dhs.OTHER_METHOD,
    },
    "wants_more": {
        r"(wants )?(another )?(within (2|two) years|soon)": 1,
        r"(wants )?(another )?(after (2|two)( or more)? years|later)": 2,
        rf"wants unsure( of| about)? timing|unsure timing|(have|wants?)( a)? (another|more){_CHILD}|yes": 3,
        r"undecided( (or )?(dont know|dk))?|unsure|not sure": 4,
        rf"(wants? )?(no more( none)?|none){_CHILD}|(does not|doesnt|do not|dont) want"
        rf"( any)?( another| more)?{_CHILD}|no": 5,
        r"sterili[sz]ed( respondent or partner)?": 6,
        r"(declared )?infecund|(says she )?(cannot|cant) get pregnant": 7,
        r"never had (sex|intercourse)": 8,
    },
    "ideal_children": {
        r"none|no children": 0,
        r"(other )?non ?numeric(al)?( responses?| answers?)?|any number|as many as .*|other( answers?)?"
        r"|(\w+ )*(god|gods|allah|allahs)( \w+)*|up to [a-z ]+": 96,
        r"dont know|dk": 98,
    },
    "children_ever_born": {r"none|no children": 0},
    "born_alive": {r"none": 0, r"single(ton)?( birth)?": 1, r"twins?": 2, r"triplets?": 3},
    "pregnant": _state("pregnant") | {r"(no (or )?)?(unsure|not sure)( or dk)?|no (or )?(dk|dont know)": 0},
    "breastfeeding": _state("breast ?feeding"),
    "amenorrhoeic": _state("amenorrho?eic"),
    "abstaining": _state("abstaining"),
    "child_alive": _state("alive|living") | {r"dead|died|deceased": 0},
    "child_death_age": {r"(still )?(alive|living)": NOT_ASKED},
    "outcome": {
        r"(single |multiple )?live ?births?( by [a-z ]+)?|born alive|live( born)?": 1,
        r"still ?(birth|born)|born dead|miscarri(age|ed)|(induced |spontaneous )?abortion|aborted"
        r"|ectopic( or tubal)?( pregnancy)?|current(ly)? pregnan(cy|t)|(not a|non|no) live birth"
        r"|lost before (full term|birth)|terminat(ed|ion)|fo?etal (loss|death)": 0,
    },
    "loss": {  # an outcome that is no live birth, by its code in p32
        r"still ?(birth|born)|born dead": 2,
        r"miscarri(age|ed)|spontaneous abortion": 3,
        r"(induced )?abortion|aborted": 4,
    },
    "unmet_need": {
        r"never had (sex|intercourse)": 0,
        r"unmet need (for spacing|to space)": 1,
        r"unmet need (for limiting|to limit)": 2,
        r"using (for spacing|to space)": 3,
        r"using (for limiting|to limit)": 4,
        r"spacing failure": 5,
        r"limiting failure": 6,
        r"no unmet need": 7,
        r"not married and no sex in last 30 days|not sexually active": 8,
        r"infecund( or)? menopausal": 9,
    },
    "first_sex": {r"(not|never) had (sex|intercourse)|never": 0, r"at first (union|marriage)": 96},
    "last_sex": {
        r"(not|never) had (sex|intercourse)|never": NOT_ASKED,
        r"31 days( or more)?": 31,
        r"within (the )?last (4|four) weeks": 95,
        r"before last (birth|pregnancy)": 96,
    },
    "recent_sex": {
        r"(not|never) had (sex|intercourse)": 0,
        r"active in last (4|four) weeks": 1,
        r"not act(ive)? (in last 4 weeks )?post ?partum( abst\w*)?": 2,
        r"not act(ive)? (in last 4 weeks )?not post ?partum( abst\w*)?": 3,
    },
    "husband_home": {r"living with (her|husband|partner)": 1, r"(staying|living) elsewhere": 2},
    "pregnancy_planning": _PLANNING,
    "child_planning": _PLANNING,
    "last_period": {
        r"(in )?menopaus(e|al)( (or )?(has had )?hysterectomy)?|(has had )?hysterectomy": 994,
        r"before last (birth|pregnancy)": 995,
        r"never menstruated": 996,
    },
    "months_amenorrhoeic": {r"period not returned": 96, r"dont know|dk": 98},
    "ever_used": {
        rf"{_NO}|never used": 0,
        rf"{_YES}|(yes )?used outside calendar|used only folkloric( method)?": 1,
        r"(yes )?used in calendar|used only trad\w*( meth\w*)?": 2,
        r"used modern method": 3,
    },
    "menopausal": _state("menopausal"),
    "child_multiple": {r"single(ton)?( birth)?": 0, r"multiple( birth)?|twins?": 1}
    | {rf"{order}(st|nd|rd|th) of multiple": order for order in range(1, 7)},
    "child_death_day": {r"died on day of birth": 100},
    **{
        name: {r"no (birth|child|pregnancy)|never (married|in union)|(still )?alive": NOT_ASKED}
        for name in dhs.DATES
    },
}
# A length of time, whose hundreds give the unit: "months: 1".
_UNITS = {"last_period": ("days", "weeks", "months", "years"), "child_death_day": ("days", "months", "years")}
# Methods have too many brand names and glosses to list, so one word names each, unless another denies it.
_METHODS = {
    r"female steril\w*|tubal|tubectomy": 6,
    r"male steril\w*|vasectomy": 7,
    r"sterili[sz]\w*": 6,
    r"emergency|morning after": dhs.EMERGENCY,
    r"pills?|pilule": 1,
    r"(pp)?iuc?d|diu|coil": 2,
    r"inject\w*|depo": 3,
    r"diaphrag[mn]": 4,
    r"female condoms?": 14,
    r"condoms?": 5,
    r"periodic|rhythm|calendar|safe period|natural family planning": 8,
    r"withdrawal": 9,
    r"implants?|norplant": 11,
    r"abstinence": 12,
    r"foam|jelly|spermicides?": 15,
    r"standard days|sdm|fixed days": 18,
    r"lam|amenorrh\w*": dhs.LAM,
    r"patch|ring|sponge|modern methods?|ot?her modern": dhs.OTHER_MODERN,
    r"ot?her|breastfeeding|specific|folk\w*|tradition\w*|herb\w*|douche": dhs.OTHER_METHOD,
}
_DENIAL = r"no|not|non\w*|never|neither|without|dont|doesnt|un(married|partnered)|stopped|discontinued"
_PAST = r"former\w*|previous\w*|past|ever|used to|intends?|plans?"


def _words(label: str) -> str:
    """Return a label in lower case, without accents, punctuation or a leading code as in "1. urban"."""
    text = unicodedata.normalize("NFKD", re.sub(r"^\[?\d+[.\]] ", "", label[:200].lower()))
    return " ".join(re.findall(r"\w+", re.sub("['’\u0300-\u036f]", "", text)))


def denies(label: str) -> bool:
    return re.search(rf"\b({_DENIAL})\b", _words(label)) is not None


def meaning(name: str, label: str) -> float | None:
    """Return the DHS code of a label of the variable `name`, or NOT_ASKED or NO_ANSWER. None is unknown."""
    words = _words(label)
    for pattern, code in (_LABELS.get(name, {}) | _UNANSWERED).items():
        if re.fullmatch(pattern, words):
            return code
    if name in _UNITS and (time := re.fullmatch(rf"({'|'.join(_UNITS[name])}) (\d\d?|number \w+)", words)):
        return 100 * (_UNITS[name].index(time[1]) + 1) + (int(time[2]) if time[2].isdigit() else 99)
    if name == "method" and not re.search(rf"\b({_DENIAL}|{_PAST})\b", words):
        return next((code for word, code in _METHODS.items() if re.search(rf"\b({word})\b", words)), None)
    return None
