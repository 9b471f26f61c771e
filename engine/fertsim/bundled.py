"""Where the scenarios and studies that ship with fertsim are."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """`scenarios` or `calibration`: inside the package in a wheel, at the top of a checkout."""
    package = Path(__file__).parent
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parents[1] / folder
