"""`ddrom demo`: the whole way, from snapshots to a prediction, on a packaged case."""

import tarfile
from argparse import Namespace
from importlib import resources
from pathlib import Path

from ddrom.case.case import Case
from ddrom.cli import outputs
from ddrom.cli.result import Result, aligned, command_line, paragraphs
from ddrom.online.reduction import reduce
from ddrom.report import access
from ddrom.report.evidence import against_case, noting_warnings
from ddrom.report.numbers import percent, span
from ddrom.report.overview import overview_figure
from ddrom.report.section import section_of
from ddrom.report.trust import mean_errors
from ddrom.report.writing import write_file

_MODES, _TRAINING_SHARE = 7, 0.5
#: The paper's closure is fitted to what the modes from `_MODES` up to this number contribute.
_PAPER_MODES = 16


def unpack_case(folder: Path) -> Path:
    """A laminar wake at Re = 100, six periods of it."""
    packed = resources.files("ddrom.cli").joinpath("demo_case.tar.xz")
    with packed.open("rb") as file, tarfile.open(fileobj=file, mode="r|xz") as archive:
        for member in archive:
            if content := archive.extractfile(member):
                write_file(folder / member.name, content.read())
    return folder / "cylinder"


def execute(_: Namespace) -> Result:
    folder = outputs.default_place("ddrom-demo")
    outputs.check_folder(folder, overwrite=True)
    path = unpack_case(folder)
    case = Case(path)
    training = Case(path, end=case.times[int(_TRAINING_SHARE * len(case.times))])

    reduction = reduce(training, modes=_MODES)
    model = reduction.model(_MODES)
    evidence = against_case(model, case)
    # The others are there to be compared with, so their warnings would only confuse.
    with noting_warnings():
        paper = reduce(training, modes=_PAPER_MODES, operators="paper")
        others = {
            "ddrom, no closure": reduction.model(_MODES, closure="none"),
            "paper, joint closure": paper.model(_MODES, closure="joint"),
            "paper, no closure": paper.model(_MODES, closure="none"),
        }
    runs = {"ddrom, with closure": evidence}
    runs |= {label: against_case(other, case) for label, other in others.items()}

    later = ~evidence.seen(case.times)
    scores = {
        label: None if run.errors is None or run.divergence else mean_errors(run.errors, later)
        for label, run in runs.items()
    }
    errors = {
        label: None if score is None else {"U": score[0, 0], "p": score[0, 1]}
        for label, score in scores.items()
    }
    floor = next({"U": s[1, 0], "p": s[1, 1]} for s in scores.values() if s is not None)

    saved, picture = folder / "model.h5", folder / "demo.png"
    model.save(saved)
    section = section_of(access.mesh_of(model), access.reduced_of(model))
    write_file(picture, overview_figure(section, runs))

    rows = [
        [label, *(map(percent, error.values()) if error else ["diverged"] * 2)]
        for label, error in (errors | {"projection floor": floor}).items()
    ]
    built, predicted = training.times[[0, -1]], case.times[later][[0, -1]]
    text = paragraphs(
        f"Vortex shedding behind a cylinder, on {case.mesh.n_cells:,} cells.\n"
        f"Built models of {_MODES} modes from {span(*built)}, then predicted {span(*predicted)}.",
        aligned([["mean error of the prediction", "U", "p"], *rows], numbers=True),
        "The floor is the least error that these modes allow.",
        f"Wrote {picture}, {saved} and the case {path}. Next:\n"
        f"  {command_line('report', saved, path)}\n"
        f"  {command_line('run', saved, '--end', '1000')}",
    )
    data = {"model": saved, "picture": picture, "case": path, "modes": _MODES, "training": built}
    return Result(text, data | {"prediction": predicted, "errors": errors, "floor": floor})
