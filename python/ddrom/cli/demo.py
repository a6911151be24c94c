"""`ddrom demo`: from snapshots to a prediction, on a packaged case."""

from argparse import Namespace

from ddrom.api.demo import run_demo
from ddrom.cli.result import Result
from ddrom.report.places import default_place
from ddrom.report.text import aligned, command_line, paragraphs, percent, span


def execute(_: Namespace) -> Result:
    found = run_demo(default_place("ddrom-demo"))
    saved, path = found["model"], found["case"]
    rows = [
        [label, *map(percent, error.values())]
        for label, error in (found["errors"] | {"projection floor": found["floor"]}).items()
    ]
    built, predicted = span(*found["training"]), span(*found["prediction"])
    text = paragraphs(
        f"Vortex shedding behind a cylinder, on {found['cells']:,} cells.\n"
        f"Built models of {found['modes']} modes from {built}, then predicted {predicted}.",
        aligned([["mean error of the prediction", "U", "p"], *rows], numbers=True),
        "The floor is the least error that these modes allow. The paper's models have its\n"
        "operators and its velocity closure; ddrom's follow the solver's own schemes.",
        f"Wrote {found['picture']}, {saved} and the case {path}. Next:\n"
        f"  {command_line('report', saved, path)}\n"
        f"  {command_line('run', saved, '--end', '1000')}",
    )
    return Result(text, found)
