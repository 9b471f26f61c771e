"""A survey's rates and the inputs estimated from it."""

from fertsim.report.drawing import Part, banded, colour, legend, panels
from fertsim.survey.analysis import Survey

_TITLES = {
    "mortality": "Child mortality",
    "intervals": "Birth intervals in the last five years",
    "inputs": "Inputs for the model",
}


def section(survey: Survey) -> tuple[str, list[Part]]:
    parts = []
    if "asfr" in survey.tables:
        figure, (axes,) = panels()
        groups = survey.asfr.partition_by("group")[:8]
        lines = [
            banded(axes, rows["age"] + 2.5, rows["rate_per_1000"], rows["se"], color=colour(k))
            for k, rows in enumerate(groups)
        ]
        axes.set(xlabel="Age of mother", ylabel="Births per 1,000 women a year", ylim=(0, None))
        legend(axes, lines, [rows["group"][0] for rows in groups])
        ages = survey.record.get("tfr_ages", "15-49")
        about = f"Rates are for {survey.record['window']}. The TFR is for ages {ages}."
        parts += [
            Part("summary", "Summary", about, table=survey.summary),
            Part("asfr", "Fertility by age", "Bands are 95% intervals, by jackknife.", figure, survey.asfr),
        ]
    deaths = survey.record.get("mortality_window", "the 60 months before the interview")
    notes = {"mortality": f"Rates are for {deaths}."}
    parts += [
        Part(name, title, notes.get(name, ""), table=getattr(survey, name))
        for name, title in _TITLES.items()
        if name in survey.tables
    ]
    parts[0].warnings = survey.warnings
    return f"Survey {survey.record['name']}, {int(survey.record['year'])}", parts
