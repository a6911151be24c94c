"""What can be learned of a case. What cannot be read is an obstacle, and the rest goes on."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ddrom._errors import CaseError, Error
from ddrom.case import physics
from ddrom.case.boundary_roles import role_of
from ddrom.case.case import window_of
from ddrom.case.description import omissions
from ddrom.case.obstacles import obstacles
from ddrom.case.schemes import read_schemes
from ddrom.case.unmodelled import unmodelled
from ddrom.case.window import Window
from ddrom.cli.cost import Cost, cost_of
from ddrom.cli.inputs import open_case
from ddrom.cli.parser import REDUCTION_MODES
from ddrom.fv.mesh import Mesh, patch_kind
from ddrom.reduction.budget import parse_memory, room_for
from ddrom.reduction.build import workload
from ddrom.reduction.snapshots import Snapshots

_SIGNS_OF_A_CASE = (
    "system/controlDict*",
    "system/fvSchemes*",
    "constant/polyMesh",
    "constant/*Properties",
    "processor*/constant",
    "[0-9]*/U*",
)
_SCHEMES = {
    "time scheme": ("ddtSchemes", "ddt(U)"),
    "convection": ("divSchemes", "div(phi,U)"),
    "gradient": ("gradSchemes", "grad(U)"),
    "laplacian": ("laplacianSchemes", "laplacian(nuEff,U)", "laplacian(nu,U)"),
}
_CONSTRAINTS = {
    "empty": "no flow or gradient across it",
    "symmetry": "mirrors the cells beside it",
    "wedge": "turns the cells beside it about the axis",
    "coupled": "joined to the cells across it",
}


@dataclass(frozen=True)
class MeshFacts:
    cells: int
    shape: str
    parts: int
    bounds: list[list[float]]


@dataclass(frozen=True)
class Times:
    count: int
    first: float
    last: float
    #: The least and the greatest.
    spacing: list[float]


@dataclass(frozen=True)
class Treatment:
    type: str
    treatment: str


@dataclass(frozen=True)
class PatchFacts:
    name: str
    type: str
    faces: int
    #: A constraint patch treats all fields alike; any other has `conditions` for U and p.
    treatment: str | None
    conditions: dict[str, Treatment] = field(default_factory=dict)


@dataclass
class Survey:
    case: Path
    mesh: MeshFacts | None = None
    times: Times | None = None
    fields: list[str] = field(default_factory=list)
    patches: list[PatchFacts] = field(default_factory=list)
    solver: str | None = None
    nu: float | None = None
    turbulence: str | None = None
    schemes: dict[str, str] = field(default_factory=dict)
    cost: Cost | None = None
    notes: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)

    @contextmanager
    def trying(self) -> Iterator[None]:
        try:
            yield
        except (Error, ValueError, OSError) as error:
            self.obstacles.append(str(error))


def _shape(mesh: Mesh) -> str:
    types = {patch.type for patch in mesh.patches.values() if patch.size}
    return "axisymmetric" if "wedge" in types else "2-D" if "empty" in types else "3-D"


def _dictionaries(found: Survey, nu: float | None) -> None:
    root = found.case
    with found.trying():
        found.solver = physics.application(root)
    with found.trying():
        found.nu = nu or physics.viscosity(root)
    with found.trying():
        found.turbulence = ", ".join(filter(None, physics.turbulence(root)))
    with found.trying():
        for label, (section, *keys) in _SCHEMES.items():
            entries = (physics.scheme_words(root, section, key) for key in keys)
            found.schemes[label] = " ".join(next(filter(None, entries), ["not given"]))
        found.notes += read_schemes(root).notes


def _mesh_and_patches(found: Survey, window: Window) -> None:
    mesh, points = window.mesh, window.mesh.topology.points
    bounds = [points.min(axis=0).tolist(), points.max(axis=0).tolist()]
    found.mesh = MeshFacts(mesh.n_cells, _shape(mesh), window.store.n_parts, bounds)
    found.patches = [
        PatchFacts(patch.name, patch.type, patch.size, _CONSTRAINTS.get(patch_kind(patch)))
        for patch in mesh.patches.values()
    ]
    for name in ("U", "p"):
        for folder in window.holding(name, window.folders[:1] or window.store.times[:1]):
            with found.trying():
                conditions = window.describe(name, folder).conditions
                for patch in (patch for patch in found.patches if patch.treatment is None):
                    condition = conditions[patch.name]
                    role = role_of(name, condition)
                    patch.conditions[name] = Treatment(condition.type, role.value)
    _ = mesh.volumes  # Refuses inverted cells.


def _times(found: Survey, window: Window) -> None:
    if len(times := window.times):
        gaps = np.diff(times)
        spacing = [float(gaps.min()), float(gaps.max())] if len(gaps) else []
        found.times = Times(len(times), float(times[0]), float(times[-1]), spacing)
    # The first and the last time often hold more than the others, for restarts.
    for folder in window.folders[len(times) // 2 :][:1] or window.store.times[:1]:
        found.fields = list(window.store.field_names(folder))


def _sample_snapshots(found: Survey, window: Window) -> None:
    """Reads a few whole files, the last among them, which a solver may have left half written."""
    count = len(window.folders)
    folders = [window.folders[i] for i in sorted({0, count // 3, count // 2, count - 1}) if count]
    for name in ("U", "p"):
        values = []
        for folder in window.holding(name, folders):
            with found.trying():
                values.append(window.one(name, folder))
        varies = len(values) < 2 or np.ptp(values, axis=0).max() > 1e-6 * np.abs(values).max()
        if name == "U" and not varies:
            found.obstacles.append("the snapshots do not vary in time")


def _snapshots(found: Survey, window: Window, modes: int, memory: str | None) -> None:
    for step in (_times, _mesh_and_patches):
        with found.trying():
            step(found, window)
    found.obstacles += obstacles(window.store, window.folders)
    with found.trying():
        found.notes += [*unmodelled(window.store), *omissions(window)]
    if found.mesh is None:
        return
    _sample_snapshots(found, window)
    if len(window.folders) > 1:
        with found.trying():
            snapshots = Snapshots([window])
            load = workload(snapshots, modes)
            found.cost = cost_of(snapshots, load, timed=not found.obstacles)
            room_for(load, memory)


def survey(arguments: Namespace) -> Survey:
    root = arguments.case.expanduser().absolute()
    root = root.parent if root.suffix == ".foam" and root.is_file() else root
    if not root.is_dir() or not any(any(root.glob(sign)) for sign in _SIGNS_OF_A_CASE):
        cause = (
            "it has no system/controlDict, mesh or fields" if root.is_dir() else "no such folder"
        )
        raise CaseError(f"{root} is not an OpenFOAM case: {cause}")
    if arguments.memory:
        parse_memory(arguments.memory)

    found = Survey(root)
    with warnings.catch_warnings(record=True) as caught:
        _dictionaries(found, arguments.nu)
        with found.trying():
            window = window_of(open_case(root, arguments))
            _snapshots(
                found, window, arguments.reduction_modes or REDUCTION_MODES, arguments.memory
            )
    found.notes = list(dict.fromkeys([*found.notes, *(str(each.message) for each in caught)]))
    found.obstacles = list(dict.fromkeys(found.obstacles))
    return found
