"""The page's controls, in four steps. A control's `name` is its key in the address."""

from htmltools import Tag, TagChild, tags

from fertsim.commands.app.fields import (
    CHOICES_OF_A_POLICY,
    FIELDS,
    LONGEST_CURRENCY,
    LONGEST_NAME,
    MEASURES,
    MIXED,
    OF_A_POLICY,
    SUPPLIED,
    SURVEYED,
)
from fertsim.commands.app.parts import choice, mistake, tabs
from fertsim.commands.app.uploads import UPLOADS
from fertsim.language import tr, tr_as
from fertsim.output.terms import term


def _label(name: str) -> str:
    label = FIELDS[name].label
    return term(label) if label in SURVEYED else tr(label)


def _box(name: str) -> Tag:
    """Return a box for a number. It takes text, so that the page's language decides what a comma means."""
    return tags.input(
        {"aria-describedby": f"{name}-mistake", "data-number": "year" if FIELDS[name].is_year else "any"},
        id=name,
        name=name,
        inputmode="decimal",
    )


def _row(name: str) -> Tag:
    return tags.div(
        tags.label(_label(name), for_=name),
        _box(name),
        tags.span(FIELDS[name].unit),
        mistake(name),
        class_="row",
    )


def _slider(name: str, class_: str = "slider") -> Tag:
    field = FIELDS[name]
    return tags.div(
        tags.label(_label(name), " ", tags.small(id=f"{name}-base"), for_=name, id=f"{name}-label"),
        tags.input(
            {"aria-labelledby": f"{name}-label", "data-for": name},
            type="range", id=f"{name}-slider", value=0, min=field.low, max=field.high, step=field.step,
        ),
        _box(name),
        tags.span(field.unit),
        mistake(name),
        class_=class_,
    )  # fmt: skip


def _tick(name: str, label: str, checked: bool) -> Tag:
    return tags.label(tags.input(type="checkbox", id=name, name=name, checked=checked), label, class_="tick")


def _folded(title: str, *children: TagChild, id: str) -> Tag:
    return tags.details(tags.summary(title), *children, id=id)


def _upload(kind: str, label: str) -> Tag:
    return tags.div(
        tags.label(
            label, tags.input(type="file", id=f"{kind}-file", data_limit=UPLOADS[kind][0]), class_="button"
        ),
        tags.p(
            tags.span(id=f"{kind}-status", role="status"),
            " ",
            tags.button(tr("Remove"), id=f"{kind}-remove", class_="link", hidden=True),
        ),
        tags.progress({"aria-label": label}, id=f"{kind}-progress", max=1, hidden=True),
        mistake(kind),
        tags.div(id=f"{kind}-notes", class_="notes"),
    )


def _goal() -> list[TagChild]:
    years = ("start", "by", "end")
    return [
        tags.div(
            [tags.div(tags.label(_label(name), for_=name), _box(name)) for name in years], class_="years"
        ),
        *map(mistake, years),
        choice("measure", tr("What the goal measures"), {key: tr(each) for key, each in MEASURES.items()}),
        _slider("goal"),
        _tick("keep_lead", tr("Keep the lead over the base after the goal year"), True),
        _tick("raise_demand", tr("Raise demand if it runs out, so that women want fewer children"), False),
        _slider("less_discontinuation"),
        _slider("later_marriage"),
    ]


def _methods() -> list[TagChild]:
    return [
        tags.p(
            tr("Set each method's share of users in the goal year. The methods that you leave make room.")
        ),
        mistake("shares"),
        *(_slider(f"shares.{name}", "slider short") for name in MIXED),
    ]


def _own_data() -> list[TagChild]:
    figures = ("year", "prevalence", "modern_prevalence", "unmet_need", "tfr", "maternal_mortality")
    return [
        tags.h3(tr("Provinces")),
        tags.p(
            tr(
                "Give a CSV or Excel table with a row for each province. Its columns are province, "
                "population, tfr, mcpr and unmet_need. The last two are per cent of women in a union."
            )
        ),
        _upload("provinces", tr("Choose a table")),
        tags.h3(tr("Your newest survey")),
        tags.p(tr("Give its year and any of its figures. The base then follows them.")),
        *(_row(f"latest.{name}") for name in figures),
        _folded(
            tr("The survey's methods"),
            tags.p(tr("Give per cent of users, or of women in a union.")),
            mistake("latest.methods"),
            *(_row(f"latest.{name}") for name in SURVEYED),
            id="survey-methods",
        ),
        _folded(
            tr("Or fit a new base to the survey's file"),
            tags.p(
                tr(
                    "Give a DHS women's file of up to {size} MB: ZIP, Stata, SPSS or CSV. It stays on this "
                    "computer. The page's copy is deleted once it is fitted.",
                    size=UPLOADS["survey"][0] // 10**6,
                )
            ),
            _upload("survey", tr("Choose a survey file")),
            id="own-survey",
        ),
    ]


def _costs() -> list[TagChild]:
    def by_method(figure: str) -> list[Tag]:
        return [_row(f"costs.methods.{name}.{figure}") for name in SUPPLIED]

    currency = tags.input(
        {"aria-describedby": "costs.currency-mistake"},
        id="costs.currency", name="costs.currency", placeholder=tr("US$"), maxlength=LONGEST_CURRENCY,
    )  # fmt: skip
    return [
        tags.p(tr("Grey figures are built in. Type over any of them.")),
        tags.div(
            tags.label(tr("Currency"), for_="costs.currency"),
            currency,
            tags.span(),
            mistake("costs.currency"),
            class_="row",
        ),
        *map(_row, ("costs.per_dollar", "costs.price_year", "fixed_cost", "costs.overheads")),
        *map(_row, ("costs.wastage", "costs.buffer_months", "costs.discount")),
        _folded(
            tr("Prices of commodities"),
            tags.p(tr("Give the price of one implant, dose, IUD, cycle of pills, condom or operation.")),
            *by_method("price"),
            id="prices",
        ),
        _folded(tr("Services for each woman who starts"), *by_method("per_adopter"), id="starting-services"),
        _folded(tr("Services for each year of use"), *by_method("per_user_year"), id="yearly-services"),
        _folded(
            tr("Care for pregnancies"),
            tags.p(tr("With these prices, the answer also says what the policy saves on care.")),
            *(_row(f"costs.care.{name}") for name in ("delivery", "abortion", "miscarriage")),
            id="care",
        ),
    ]


def controls() -> Tag:
    steps = {
        "goal": (tr("Goal"), _goal()),
        "methods": (tr_as("tab", "Method mix"), _methods()),
        "data": (tr("Your data"), _own_data()),
        "costs": (tr("Costs"), _costs()),
    }
    name = tags.input(
        {"aria-label": tr("The policy's name"), "aria-describedby": "name-mistake"},
        id="name", placeholder=tr("The policy's name"), maxlength=LONGEST_NAME,
    )  # fmt: skip
    return tags.section(
        {"aria-label": tr("The plan")},
        tabs("step", steps),
        tags.div(
            tags.ul(id="kept"),
            mistake("kept"),
            mistake("name"),
            name,
            tags.button(tr("Keep this policy"), id="keep", class_="main"),
            tags.button(tr("Back to the base"), id="reset", class_="link"),
            id="keeping",
        ),
        id="controls",
        data_of_a_policy=" ".join([*OF_A_POLICY, *CHOICES_OF_A_POLICY]),
    )
