"""Why a window of a case cannot be modelled."""

from collections.abc import Callable, Iterator, Sequence

from ddrom._errors import CaseError
from ddrom.case.physics import application, scheme_words, word
from ddrom.foam.dictionary import find_dictionary
from ddrom.foam.store import Store, TimeFolder
from ddrom.foam.tokens import is_word
from ddrom.foam.units import KINEMATIC_PRESSURE, PRESSURE, VELOCITY

_Check = Callable[[Store, Sequence[TimeFolder]], Iterator[str]]

#: Matched anywhere in a patch's type, whatever the case of its letters.
_INTERPOLATED = {
    "cyclicami": "an AMI patch",
    "periodicami": "an AMI patch",
    "repeatami": "an AMI patch",
    "acmi": "an ACMI patch",
    "overset": "an overset patch",
    "nonconformal": "a non-conformal patch",
    "ggi": "a GGI patch",
    "mixingplane": "a mixing plane",
    "nonuniformtransform": "a cyclic with no single transform",
}


def _too_few(store: Store, folders: Sequence[TimeFolder]) -> Iterator[str]:
    if len(folders) < 2:
        found = f"one snapshot, at time {folders[0].name}" if folders else "no snapshots"
        yield f"the window has {found}, and a model needs at least two"


def _sample(store: Store, folders: Sequence[TimeFolder]) -> Sequence[TimeFolder]:
    """The window, or where that is empty the initial conditions, which tell as much."""
    return folders or store.times[:1]


def _wrong_field(name: str, width: int, dimensions: tuple[float, ...]) -> _Check:
    def check(store: Store, folders: Sequence[TimeFolder]) -> Iterator[str]:
        folders = _sample(store, folders)
        holding = [folder for folder in folders if store.has(name, folder)]
        if len(holding) < len(folders):
            first = next(folder for folder in folders if not store.has(name, folder))
            others = len(folders) - len(holding) - 1
            more = f", and from {others} more time folders" if others else ""
            yield f"the field {name} is missing from {store.path(name, first).parent}{more}"
        if not holding:
            return
        info, path = store.describe(name, holding[0]), store.path(name, holding[0])
        if (info.kind, info.width) != ("vol", width):
            yield f"{path} is a {info.class_name}"
        elif name == "p" and info.dimensions == PRESSURE.exponents:
            yield (
                f"{path} is in pascals, as a compressible or multiphase solver writes it; ddrom "
                "models incompressible flows, whose p is kinematic"
            )
        elif info.dimensions and any(info.dimensions) and info.dimensions != dimensions:
            found, wanted = (" ".join(f"{x:g}" for x in d) for d in (info.dimensions, dimensions))
            yield f"{path} has the dimensions [{found}], not the incompressible [{wanted}]"

    return check


def _other_physics(store: Store, folders: Sequence[TimeFolder]) -> Iterator[str]:
    for folder in _sample(store, folders)[:1]:
        names = store.field_names(folder)
        if phases := [name for name in names if name.startswith("alpha.") or name == "alpha1"]:
            yield f"{store.path(phases[0], folder)} is a phase fraction: the flow is multiphase"
        if "phi" in names and (store.describe("phi", folder).dimensions or (0,))[0] != 0:
            yield f"{store.path('phi', folder)} is a mass flux: the flow is compressible"


def _moving_mesh(store: Store, folders: Sequence[TimeFolder]) -> Iterator[str]:
    layout = store.layout
    moved = [folder for folder in folders if layout.mesh_at(folder) != layout.mesh]
    if moved:
        path = store.path("polyMesh", moved[0]).parents[1] / layout.mesh_at(moved[0]).points
        yield (
            f"the mesh moves or changes: time {moved[0].name} is on {path}/polyMesh, not "
            f"on {layout.mesh.points}/polyMesh; ddrom does not model a moving mesh"
        )
        return
    settings = find_dictionary(store.root, "constant/dynamicMeshDict")
    if settings is None:
        return
    kinds = [word(settings, "dynamicFvMesh")]
    kinds += [word(settings.section(key), "type") for key in ("mover", "topoChanger")]
    moving = [kind for kind in kinds if kind not in (None, "none", "staticFvMesh")]
    if moving:
        yield (
            f"{settings.file} asks for a moving mesh ({moving[0]}), which ddrom does not model; "
            "if the solver did not use that file, remove it"
        )


def _interpolated_patches(store: Store, _: Sequence[TimeFolder]) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for patch in store.topology.patches:
        kind = next((k for mark, k in _INTERPOLATED.items() if mark in patch.type.lower()), None)
        if kind:
            found.setdefault(f"{kind} ({patch.type})", []).append(patch.name)
    for kind, names in found.items():
        subject = names[0] if len(names) == 1 else f"each of {', '.join(names)}"
        yield f"{subject} is {kind}, whose faces do not match those across it one to one"


def _steady(store: Store, folders: Sequence[TimeFolder]) -> Iterator[str]:
    scheme = scheme_words(store.root, "ddtSchemes", "ddt(U)") or ()
    solver = application(store.root) or ""
    advice = "so its time folders are iterations, not instants of a flow"
    if steady := [name for name in scheme if is_word(name, "steadyState", "localEuler")]:
        yield f"{store.root / 'system/fvSchemes'} has the steady time scheme {steady[0]}, {advice}"
    elif ("simplefoam" in solver.lower() or solver == "potentialFoam") and (
        # `application` may be left over from another run. Iterations are whole numbers.
        not scheme or all(folder.value.is_integer() for folder in folders)
    ):
        yield f"{store.root / 'system/controlDict'} names the steady solver {solver}, {advice}"


_CHECKS: tuple[_Check, ...] = (
    _wrong_field("U", 3, VELOCITY.exponents),
    _wrong_field("p", 1, KINEMATIC_PRESSURE.exponents),
    _other_physics,
    _moving_mesh,
    _interpolated_patches,
    _steady,
    _too_few,
)


def obstacles(store: Store, folders: Sequence[TimeFolder]) -> list[str]:
    """Every cause at once, each a clause; a file that cannot be read is one of them."""
    causes = []
    for check in _CHECKS:
        try:
            for cause in check(store, folders):
                causes.append(cause)
        except CaseError as error:
            causes.append(str(error))
    return list(dict.fromkeys(causes))
