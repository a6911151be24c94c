"""The solver's own forces: as its `forces` function object logged them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.case.window import time_tolerance
from ddrom.foam.dictionary import Dictionary, find_dictionary
from ddrom.foam.rendering import as_text

_PUNCTUATION = str.maketrans("(),", "   ")
#: With any of these, the logged force is not the plain integral in the mesh's own axes.
_ALTERING_ENTRIES = ("coordinateSystem", "coordinateRotation", "rotation", "e1", "e3")


def _function_objects(root: Path, patch: str) -> Iterator[tuple[str, float]]:
    """The name and the density of each one that logs the force on just this patch."""
    control = find_dictionary(root, "system/controlDict")
    functions = None if control is None else control.section("functions")
    for name, entry in (functions or {}).items():
        if not isinstance(entry, Dictionary) or entry.get("type") != "forces":
            continue
        patches = as_text(entry.get("patches", "")).strip()[1:-1].replace('"', "").split()
        density = entry.get("rhoInf")
        plain = not entry.get("pRef") and not any(key in entry for key in _ALTERING_ENTRIES)
        if patches == [patch] and plain and isinstance(density, int | float) and density > 0:
            yield name, density


def is_logged(root: Path, patch: str) -> bool:
    with suppress(CaseError):
        return any(_function_objects(root, patch))
    return False


def read_force_log(path: Path) -> Floats:
    """Rows of time and total force. A line that the solver did not finish is left out."""
    rows = []
    for line in path.read_text(errors="replace").translate(_PUNCTUATION).split("\n")[:-1]:
        if len(words := line.split()) >= 10:
            with suppress(ValueError):
                rows.append([float(word) for word in words[:7]])
    log = np.reshape(rows, (-1, 7))
    # force.dat starts with the total. forces.dat has the pressure's and the viscous part.
    if "forces" in path.name:
        log[:, 1:4] += log[:, 4:]
    return log[np.isfinite(log).all(axis=1), :4]


def _joined(folder: Path) -> Floats:
    """A restart overrides what was logged before from its first time on."""
    paths = sorted(folder.glob("*/force*.dat"), key=lambda path: path.stat().st_mtime)
    logs = [log for log in map(read_force_log, paths) if len(log)]
    history = np.zeros((0, 4))
    for log in sorted(logs, key=lambda log: log[0, 0]):
        history = np.vstack([history[history[:, 0] < log[0, 0]], log])
    return history


def logged(root: Path, patch: str, times: Floats) -> tuple[Floats, Floats] | None:
    """Times and forces per unit density, if the solver logged them over the span of `times`."""
    slack, gap = time_tolerance(times), np.diff(times).max(initial=0.0)
    try:
        for name, density in _function_objects(root, patch):
            log = _joined(root / "postProcessing" / name)
            log = log[(log[:, 0] >= times[0] - slack) & (log[:, 0] <= times[-1] + slack)]
            if len(log) > 1 and np.diff([times[0], *log[:, 0], times[-1]]).max() <= 2 * gap:
                return log[:, 0], log[:, 1:] / density
    except (CaseError, OSError):
        pass  # The snapshots give the same forces.
    return None
