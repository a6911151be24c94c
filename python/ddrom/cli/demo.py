"""`ddrom demo`: the whole way, from snapshots to a prediction, on a packaged case."""

import tarfile
from argparse import Namespace
from importlib import resources
from pathlib import Path

from ddrom.case.case import Case
from ddrom.cli import outputs
from ddrom.cli.result import Result, aligned, command_line, paragraphs
from ddrom.model.comparison import Errors
from ddrom.model.model import Model
from ddrom.model.reduction import reduce
from ddrom.report import access
from ddrom.report.evidence import against_case, noting_warnings
from ddrom.report.numbers import percent, span
from ddrom.report.overview import overview_figure
from ddrom.report.section import section_of
from ddrom.report.trust import mean_errors
from ddrom.report.writing import write_file

_MODES, _TRAINING_SHARE = 5, 0.5
#: The paper's closure is fitted to what the modes from `_MODES` up to this number contribute.
_PAPER_MODES = 12


def unpack_case(folder: Path) -> Path:
    """A laminar wake at Re = 100, six periods of it."""
    packed = resources.files("ddrom.cli").joinpath("demo_case.tar.xz")
    with packed.open("rb") as file, tarfile.open(fileobj=file, mode="r|xz") as archive:
        for member in archive:
            if content := archive.extractfile(member):
                write_file(folder / member.name, content.read())
    return folder / "cylinder"


def _errors(model: Model, case: Case) -> Errors:
    return model.solve(case.times[-1]).errors(case)


def execute(_: Namespace) -> Result:
    folder = outputs.default_place("ddrom-demo")
    outputs.check_folder(folder, overwrite=True)
    path = unpack_case(folder)
    case = Case(path)
    training = Case(path, end=case.times[int(_TRAINING_SHARE * len(case.times))])

    reduction = reduce(training, modes=_MODES)
    model = reduction.model(_MODES)
    evidence = against_case(model, case)
    runs = {"ddrom, with closure": evidence.errors or _errors(model, case)}
    # The others are there to be compared with, so their warnings would only confuse.
    with noting_warnings():
        runs["ddrom, no closure"] = _errors(reduction.model(_MODES, closure="none"), case)
        paper = reduce(training, modes=_PAPER_MODES, operators="paper")
        runs["paper, with closure"] = _errors(paper.model(_MODES, closure="velocity"), case)
        runs["paper, no closure"] = _errors(paper.model(_MODES, closure="none"), case)

    later = ~evidence.seen(case.times)
    scores = {label: mean_errors(run, later) for label, run in runs.items()}
    errors = {label: {"U": u, "p": p} for label, ((u, p), _) in scores.items()}
    floor = dict(zip("Up", scores["ddrom, with closure"][1], strict=True))

    saved, picture = folder / "model.h5", folder / "demo.png"
    model.save(saved)
    section = section_of(access.mesh_of(model), access.reduced_of(model))
    write_file(picture, overview_figure(section, evidence, runs))

    rows = [
        [label, *map(percent, error.values())]
        for label, error in (errors | {"projection floor": floor}).items()
    ]
    built, predicted = training.times[[0, -1]], case.times[later][[0, -1]]
    text = paragraphs(
        f"Vortex shedding behind a cylinder, on {len(case.mesh.volumes):,} cells.\n"
        f"Built models of {_MODES} modes from {span(*built)}, then predicted {span(*predicted)}.",
        aligned([["mean error of the prediction", "U", "p"], *rows], numbers=True),
        "The floor is the least error that these modes allow. The paper's models have its\n"
        "operators and its velocity closure; ddrom's follow the solver's own schemes.",
        f"Wrote {picture}, {saved} and the case {path}. Next:\n"
        f"  {command_line('report', saved, path)}\n"
        f"  {command_line('run', saved, '--end', '1000')}",
    )
    data = {"model": saved, "picture": picture, "case": path, "modes": _MODES, "training": built}
    return Result(text, data | {"prediction": predicted, "errors": errors, "floor": floor})
