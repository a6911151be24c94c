"""The `cases` argument of a command's function, with the flags that choose the snapshots."""

from typing import Any

from ddrom.case.case import Case

WINDOW_OPTIONS = ("start", "end", "stride", "nu")


def options_of(case: Case) -> dict[str, Any]:
    return dict(case._options)


def as_cases(cases: Any, **window: Any) -> list[Case]:
    """From a path or a `Case`, or a list of them. A given option overrides a case's own."""
    given = {name: value for name, value in window.items() if value is not None}

    def opened(case: Any) -> Case:
        if not isinstance(case, Case):
            return Case(case, **given)
        return Case(case.path, **options_of(case) | given) if given else case

    return [opened(case) for case in (cases if isinstance(cases, list | tuple) else [cases])]
