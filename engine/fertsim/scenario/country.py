"""What a country's scenario says of itself: whose it is, what was borrowed, and how well it fits."""

from collections.abc import Mapping
from typing import Any


def checked_country(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else {}
