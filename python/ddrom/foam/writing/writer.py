"""A complete OpenFOAM case from a template and fields: written whole, or not at all."""

import math
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.foam.parser import encode
from ddrom.foam.rendering import binary_list, header, name_token, render, render_entries
from ddrom.foam.tokens import Entries, Value
from ddrom.foam.topology import Patch, Topology
from ddrom.foam.writing.template import CaseTemplate, Control

#: Only a folder that holds this file is ever replaced.
MARKER = ".written-by-ddrom"

#: Enough for any time, and few enough to hide the round-off of summed steps.
_TIME_DIGITS = 12


class FolderExistsError(CaseError, FileExistsError):
    """Writing would replace something."""


def _check_target(path: Path, template: CaseTemplate, overwrite: bool) -> None:
    if not os.path.lexists(path):
        return
    if Path(template.source).is_relative_to(path):
        raise FolderExistsError(f"{path} exists and holds the original case; choose another name")
    if not path.is_dir() or not ((path / MARKER).is_file() or not any(path.iterdir())):
        raise FolderExistsError(
            f"{path} exists and is not a case that ddrom wrote, so it is never replaced; choose "
            "another name, or remove it"
        )
    if not overwrite:
        raise FolderExistsError(
            f"{path} exists; choose another name, or replace it with overwrite=True (--overwrite)"
        )


@contextmanager
def _staged(path: Path, template: CaseTemplate, overwrite: bool) -> Iterator[Path]:
    """A new folder, which becomes `path` if the block succeeds."""
    _check_target(path, template, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    workshop = Path(tempfile.mkdtemp(prefix=".ddrom-", dir=path.parent))
    new, old = workshop / "new", workshop / "old"
    try:
        new.mkdir()
        yield new
        _check_target(path, template, overwrite)
        if path.exists():
            path.rename(old)
        new.rename(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        shutil.rmtree(workshop, ignore_errors=True)


def _put(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name(f"{path.name}.gz").unlink(missing_ok=True)
    path.write_bytes(contents)


def _patch_entries(patch: Patch) -> Entries:
    entries: Entries = {"type": name_token(patch.type)}
    if patch.groups:
        entries["inGroups"] = len(patch.groups), list(map(name_token, patch.groups))
    return {**entries, "nFaces": patch.size, "startFace": patch.start, **patch.entries}


def _write_mesh(folder: Path, mesh: Topology) -> None:
    note = (
        f"nPoints:{len(mesh.points)} nCells:{mesh.n_cells} nFaces:{len(mesh.owner)} "
        f"nInternalFaces:{len(mesh.neighbour)}"
    )
    for name, class_name, lists in (
        ("points", "vectorField", [mesh.points]),
        ("faces", "faceCompactList", [mesh.face_offsets, mesh.face_points]),
        ("owner", "labelList", [mesh.owner]),
        ("neighbour", "labelList", [mesh.neighbour]),
    ):
        head = header(class_name, name, binary=True, note=note if class_name == "labelList" else "")
        _put(folder / name, head + b"\n".join(map(binary_list, lists)) + b"\n")
    patches = {name_token(patch.name): _patch_entries(patch) for patch in mesh.patches}
    body = b"%d\n(\n%b)\n" % (len(patches), render_entries(patches, indent=4))
    _put(folder / "boundary", header("polyBoundaryMesh", "boundary") + body)


def _control_dict(control: Control, times: list[str]) -> bytes:
    """Set to go on from the last time: to the original end, or else for as long again."""
    first, last = min(map(float, times)), max(map(float, times))
    further = max(last - first, control.step)
    end = control.end_time if control.end_time > last + control.step / 2 else last + further
    needed = next(n for n in range(1, _TIME_DIGITS + 1) if f"{last:.{n}g}" == _time_name(last))
    settings: dict[str, Value] = {
        "startFrom": "latestTime",
        "startTime": last,
        "stopAt": "endTime",
        "endTime": _time_name(end),
        "timeFormat": "general",
        "timePrecision": max(control.time_precision, needed),
    }
    return header("dictionary", "controlDict") + render_entries(settings) + control.body


def _time_name(time: float) -> str:
    return f"{time + 0.0:.{_TIME_DIGITS}g}"


def _write_frames(
    case: Path,
    topology: Topology,
    template: CaseTemplate,
    frames: Iterable[tuple[float, Mapping[str, Floats]]],
    fixed: Collection[tuple[str, str]],
) -> list[str]:
    times = []
    for time, fields in frames:
        folder = case / _time_name(time)
        if not math.isfinite(time) or folder.exists():
            raise ValueError(f"the time {time} is not finite, or is given twice")
        folder.mkdir()
        times.append(folder.name)
        for name, text in template.frozen.items():
            (folder / name).write_bytes(text)
        for name, values in fields.items():
            if name not in template.forms:
                raise ValueError(f"the field {name!r} is not one of {', '.join(template.forms)}")
            patches = {patch for field, patch in fixed if field == name}
            text = template.forms[name].filled(name, topology, np.asarray(values, float), patches)
            (folder / name).write_bytes(text)
    if not times:
        raise ValueError("there are no times to write")
    return times


def write_case(
    path: Path,
    topology: Topology,
    template: CaseTemplate,
    frames: Iterable[tuple[float, Mapping[str, Floats]]],
    *,
    nu: float | None = None,
    overwrite: bool = False,
    fixed: Collection[tuple[str, str]] = (),
) -> None:
    """Write `frames`, each a time and its fields by node or live face, as a case at `path`.

    Each patch keeps its type, but for the (field, patch) pairs of `fixed`, which become
    `fixedValue`. `overwrite` replaces only a case that was written here.
    """
    path = Path(os.path.realpath(path))
    if any(form.patches.keys() != topology.patch_nodes.keys() for form in template.forms.values()):
        raise ValueError("the template was captured on a mesh with other patches")
    try:
        with _staged(path, template, overwrite) as case:
            for name, contents in template.files.items():
                _put(case / name, contents)
            _write_mesh(case / "constant/polyMesh", topology)
            if nu is not None:
                fluid = template.fluid
                entry = b"nu              %b%b;\n" % (encode(fluid.prefix), render(float(nu)))
                head = header("dictionary", Path(fluid.path).name)
                _put(case / fluid.path, head + entry + fluid.body)
            times = _write_frames(case, topology, template, frames, fixed)
            _put(case / "system/controlDict", _control_dict(template.control, times))
            (case / f"{path.name[:200]}.foam").touch()
            (case / MARKER).touch()
    except FolderExistsError:
        raise
    except OSError as error:
        raise CaseError(f"{path}: the case cannot be written: {error.strerror or error}") from None
