"""Every figure in docs/performance.md. `python benchmarks/run.py [SECTION...]`, with nothing else running.

`modern` stands for all the sections of the modern rules. `plot` draws what `peers` and `growth` measured.
"""

import sys
import time

import inoue
import modern
import one_question
import page
import regions
import release
import whole_commands

SECTIONS = {
    each.__name__: (each,)
    for module in (inoue, modern, whole_commands, page, regions, release, one_question)
    for each in module.SECTIONS
}
CHOICES = SECTIONS | {"modern": modern.SECTIONS}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in CHOICES]:
        raise SystemExit(f"No section is called {unknown[0]!r}. Choose from {', '.join(CHOICES)}.")
    if "plot" in names and not {"peers", "growth"} <= set(names[: names.index("plot")]):
        raise SystemExit("Put peers and growth before plot, which draws their figures.")
    for name in names:
        for section in CHOICES[name]:
            print(f"\n## {section.__name__}, {time.strftime('%X')}", flush=True)
            section()


if __name__ == "__main__":
    main(sys.argv[1:] or list(SECTIONS))
