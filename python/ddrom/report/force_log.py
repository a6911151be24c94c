"""The solver's own forces: as its `forces` function object logged them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.case.function_objects import function_objects
from ddrom.case.window import time_tolerance
from ddrom.foam.dictionary import Dictionary
from ddrom.foam.folders import find_layouts
from ddrom.foam.parser import matches
from ddrom.foam.polymesh import read_patches
from ddrom.foam.tokens import Quoted, Value, is_number, is_off, is_word, items_of

#: Entries that leave the logged pressure and viscous force alone: what and when to run, what else
#: to write, and the references of moments and coefficients.
_HARMLESS = re.compile(
    r"patch|patches|rhoInf|libs|functionObjectLibs|name|funcName|fields?|objects|enabled|log|errors"
    r"|verbose|note|(write|execute|evaluate|output)(Control|Interval|Times|Frequencies|Repeat)"
    r"|(time|trigger)(Start|End)|(start|end|begin)Time|time(Delta|Interval)|executeAtStart"
    r"|controlMode|deltaTCoeff|nStepsToStartTimeChange|storeFilter|write(Fields|Precision|ToFile)"
    r"|updateHeader|useUserTime|useNamePrefix|binData|porosity|fD|fDName"
    r"|CofR|origin|pitchAxis|liftDir|dragDir|magUInf|lRef|Aref"
)
#: Any other entry must have one of these values, or be a block of such entries.
_PLAIN: dict[str, list[Value]] = {
    "type": ["forces", "movingForces", "cartesian", "axes", "axesRotation", "none"],
    **{key: [key.removesuffix("Name")] for key in ("p", "pName", "U", "UName")},
    **{key: ["rhoInf"] for key in ("rho", "rhoName")},
    **{key: ["axes", "none"] for key in ("coordinateSystem", "coordinateRotation", "rotation")},
    **{f"e{n + 1}": [axis] for n, axis in enumerate(np.eye(3).tolist())},
    "pRef": [0],
    "region": ["region0"],
}
#: A second run from the same time gets that time as a suffix. Bins have other names.
_LOG = re.compile(r"(force|forces|movingForces)(_[-+.\de]+)?\.dat")
_PUNCTUATION = str.maketrans("(),", "   ")


def _is_plain(entries: Dictionary) -> bool:
    """Whether it asks for the present force of U and p, in the mesh's own axes."""

    def is_plain(key: str) -> bool:
        if key == "directForceDensity":
            return is_off(entries[key])
        if isinstance(value := entries[key], Dictionary):
            return key in _PLAIN and _is_plain(value)
        return value in _PLAIN.get(key, [])

    hidden = [text for text in entries.directives if not text.startswith("#includeEtc")]
    return not hidden and all(_HARMLESS.fullmatch(key) or is_plain(key) for key in entries)


def _selects_just(root: Path, entries: Dictionary, patch: str) -> bool:
    """A word or a pattern picks the patches of that name, or else those in such a group."""
    words = [entries["patch"]] if "patch" in entries else items_of(entries.get("patches", 0))
    if not words or not all(map(is_word, words)) or words == [patch]:
        return words == [patch]
    patches, selected = read_patches(find_layouts(root)[0]), set()
    for word in words:

        def fits(name: str, word: str = word) -> bool:
            return matches(word, name) if isinstance(word, Quoted) else word == name

        named = {each.name for each in patches if fits(each.name)}
        selected |= named or {each.name for each in patches if any(map(fits, each.all_groups))}
    return selected == {patch}


def _loggers(root: Path, patch: str) -> Iterator[tuple[str, float]]:
    """The name and the density of each function object that logs the force on just this patch."""
    with suppress(CaseError):
        for name, entries in function_objects(root).items():
            with suppress(CaseError):
                if entries.word("type") in ("forces", "movingForces") and _is_plain(entries):
                    density = entries.get("rhoInf", 0)
                    if is_number(density) and density > 0 and _selects_just(root, entries, patch):
                        yield name, density


def is_logged(root: Path, patch: str) -> bool:
    return any(_loggers(root, patch))


def _time_and_force(kind: str, row: Floats) -> Floats:
    """`force` has the total, the pressure's, the viscous and perhaps the porous force. The others
    lack the total, and `movingForces` begins with its centre of rotation."""
    if kind == "force" and row.shape[1] < 13:
        return row[:, :4]
    first = 1 if kind == "forces" else 4
    return np.column_stack([row[:, 0], row[:, first : first + 3] + row[:, first + 3 : first + 6]])


def _read(path: Path, kind: str) -> Floats:
    """Rows of time and force. A line that the solver did not finish is left out."""
    rows = []
    for line in path.read_text(errors="replace").translate(_PUNCTUATION).split("\n")[:-1]:
        if len(words := line.split()) >= 10:
            with suppress(ValueError):
                rows.append([float(word) for word in words[:13]])
    width = max(map(len, rows), default=10)
    log = _time_and_force(kind, np.reshape([r for r in rows if len(r) == width], (-1, width)))
    return log[np.isfinite(log).all(axis=1)]


class _Log(NamedTuple):
    start: float
    is_rerun: bool
    written: float
    rows: Floats


def _joined(folder: Path) -> Floats:
    """A restart overrides what came before from its first time on, unless an earlier start has
    since been run past its end."""
    logs = []
    for path in folder.glob("*/*.dat"):
        with suppress(ValueError):
            if (name := _LOG.fullmatch(path.name)) and len(rows := _read(path, name[1])):
                logs.append(
                    _Log(float(path.parent.name), bool(name[2]), path.stat().st_mtime, rows)
                )
    history, written = np.zeros((0, 4)), 0.0
    for log in sorted(logs, key=lambda log: log[:3]):
        stale = not log.is_rerun and log.written < written and log.rows[-1, 0] <= history[-1, 0]
        if not stale:
            history = np.vstack([history[history[:, 0] < log.rows[0, 0]], log.rows])
            written = log.written
    return history


def logged(root: Path, patch: str, times: Floats) -> tuple[Floats, Floats] | None:
    """Times and forces per unit density, if the solver logged them over the span of `times`."""
    slack, gap = time_tolerance(times), np.diff(times).max(initial=0.0)
    with suppress(OSError):  # The snapshots give the same forces.
        for name, density in _loggers(root, patch):
            # foam-extend writes into the case itself.
            for log in map(_joined, (root / "postProcessing" / name, root / name)):
                log = log[(log[:, 0] >= times[0] - slack) & (log[:, 0] <= times[-1] + slack)]
                if len(log) > 1 and np.diff([times[0], *log[:, 0], times[-1]]).max() <= 2 * gap:
                    return log[:, 0], log[:, 1:] / density
    return None
