"""The paper's tables beside ours."""

from fertsim.calibration.validation import Validation
from fertsim.report.drawing import Part, colour, legend, panels


def section(validation: Validation) -> tuple[str, list[Part]]:
    comparisons = validation.comparisons
    figure, (axes,) = panels(height=4.5)
    predicted = comparisons.filter(status="predicted", measure="tfr").partition_by("table")
    dots = [
        axes.scatter(rows["paper"], rows["ours"], 16, color=colour(k)) for k, rows in enumerate(predicted)
    ]
    axes.axline((5, 5), slope=1, color="#999", linewidth=1)
    axes.set(xlabel="The paper's TFR", ylabel="Our TFR")
    legend(axes, dots, [rows["table"][0] for rows in predicted])
    note = (
        "Root mean square errors; for parity, the index of dissimilarity. "
        "No input was fitted to a predicted table, but Tables 8 and 9 were each used to choose a rule."
    )
    parts = [
        Part("predictions", "Errors", note, figure, warnings=validation.warnings),
        Part("errors", "By table", table=validation.errors),
    ]
    for (name, title, status), rows in comparisons.group_by("table", "title", "status", maintain_order=True):
        parts.append(
            Part(str(name), f"{name}: {title} ({status})", table=rows.drop("table", "title", "status"))
        )
    return "fertsim against Inoue (1977)", parts
