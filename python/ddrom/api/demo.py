"""The whole way, from snapshots to a prediction, on a packaged case."""

import tarfile
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ddrom._arrays import Floats, Mask
from ddrom.api.model import Model
from ddrom.api.reduction import reduce
from ddrom.case.case import Case
from ddrom.model.comparison import Errors
from ddrom.model.fitted import FittedModel
from ddrom.report import places
from ddrom.report.evidence import against_case, noting_warnings
from ddrom.report.overview import overview_figure
from ddrom.report.section import section_of
from ddrom.report.writing import write_file
from ddrom.storage import files

_MODES, _TRAINING_SHARE = 5, 0.5
#: The paper's closure is fitted to what the modes from `_MODES` up to this number contribute.
_PAPER_MODES = 12


def _mean_errors(errors: Errors, rows: Mask) -> Floats:
    """Rows: the error and the floor. Columns: velocity and pressure."""
    return np.array(
        [[part[n][rows].mean() for n in "Up"] for part in (errors.fields, errors.floors)]
    )


def unpack_case(folder: Path) -> Path:
    """A laminar wake at Re = 100, six periods of it."""
    packed = resources.files("ddrom.api").joinpath("demo_case.tar.xz")
    with packed.open("rb") as file, tarfile.open(fileobj=file, mode="r|xz") as archive:
        for member in archive:
            if content := archive.extractfile(member):
                write_file(folder / member.name, content.read())
    return folder / "cylinder"


def _errors(model: Model, case: Case) -> Errors:
    return model.solve(case.times[-1]).errors(case)


def run_demo(folder: Path) -> dict[str, Any]:
    places.check_folder(folder, overwrite=True)
    path = unpack_case(folder)
    case = Case(path)
    training = Case(path, end=case.times[int(_TRAINING_SHARE * len(case.times))])

    reduction = reduce(training, modes=_MODES)
    model = reduction.model(_MODES)
    saved, picture = folder / "model.h5", folder / "demo.png"
    model.save(saved)
    fitted = files.read(saved)
    assert isinstance(fitted, FittedModel)
    evidence = against_case(fitted, case)
    runs = {"ddrom, with closure": evidence.errors or _errors(model, case)}
    # The others are there to be compared with, so their warnings would only confuse.
    with noting_warnings():
        runs["ddrom, no closure"] = _errors(reduction.model(_MODES, closure="none"), case)
        paper = reduce(training, modes=_PAPER_MODES, operators="paper")
        runs["paper, with closure"] = _errors(paper.model(_MODES, closure="velocity"), case)
        runs["paper, no closure"] = _errors(paper.model(_MODES, closure="none"), case)

    later = ~evidence.seen(case.times)
    scores = {label: _mean_errors(run, later) for label, run in runs.items()}
    errors = {label: {"U": u, "p": p} for label, ((u, p), _) in scores.items()}
    floor = dict(zip("Up", scores["ddrom, with closure"][1], strict=True))

    section = section_of(fitted.domain.mesh, fitted.reduced)
    write_file(picture, overview_figure(section, evidence, runs))

    trained, predicted = training.times[[0, -1]], case.times[later][[0, -1]]
    found = {"model": saved, "picture": picture, "case": path, "modes": _MODES, "training": trained}
    return found | {
        "prediction": predicted,
        "errors": errors,
        "floor": floor,
        "cells": len(case.mesh.volumes),
    }
