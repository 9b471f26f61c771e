"""Small pieces of HTML that both halves of the page use."""

from collections.abc import Mapping

from htmltools import Tag, TagChild, tags


def mistake(field: str) -> Tag:
    """Return the place for a message about one field."""
    return tags.p(id=f"{field}-mistake", class_="mistake", role="alert")


def choice(name: str, label: str, options: Mapping[str, str]) -> Tag:
    return tags.div(
        tags.label(label, for_=name),
        tags.select([tags.option(text, value=key) for key, text in options.items()], id=name, name=name),
        mistake(name),
        class_="choice",
    )


def tabs(name: str, panels: Mapping[str, tuple[str, list[TagChild]]]) -> Tag:
    """Return a row of tabs over their panels. The address keeps the open one under `name`."""
    buttons = [
        tags.button({"aria-controls": f"{name}-{key}"}, title, role="tab", id=f"open-{name}-{key}", value=key)
        for key, (title, _) in panels.items()
    ]
    bodies = [
        tags.div(
            {"aria-labelledby": f"open-{name}-{key}"},
            *children,
            role="tabpanel",
            id=f"{name}-{key}",
            hidden=True,
        )
        for key, (_, children) in panels.items()
    ]
    return tags.div(tags.div(buttons, role="tablist", data_name=name), *bodies, class_="tabs")
