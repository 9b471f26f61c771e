"""Where the scenarios and studies that ship with fertsim are."""

import os
from pathlib import Path


def bundled(folder: str) -> Path:
    """`scenarios` or `calibration`: inside the package in a wheel, at the top of a checkout."""
    package = Path(__file__).parent
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parents[1] / folder


def bundled_table(name: object) -> Path | None:
    """The example for `rank` that has this name, unless a file has."""
    if not isinstance(name, str) or not name.isalpha() or os.path.isfile(name):  # noqa: PTH113 - a long name raises
        return None
    return next((path for path in bundled("scenarios").glob("rankings/*.csv") if path.stem == name), None)
