"""What a case says about its flow, read once."""

from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ddrom._errors import CaseError
from ddrom.case import physics
from ddrom.case.boundary_roles import Role, boundary_warnings, role_of
from ddrom.case.obstacles import collecting
from ddrom.case.scalars import Scalar, transported_scalars
from ddrom.case.schemes import SchemeReader, Schemes
from ddrom.case.unmodelled import Source, declared_sources, stored_sources, unknown_settings
from ddrom.case.window import Window
from ddrom.foam.store import Condition

#: The eddy viscosity, and its name in foam-extend's LES.
EDDY_FIELDS = ("nut", "nuSgs")
#: Carried along only so that a solver can restart from a prediction.
_TURBULENCE_FIELDS = ("k", "omega", "epsilon", "nuTilda")


@dataclass(frozen=True)
class Description:
    solver: str | None
    nu: float | None
    turbulence: physics.Model | None
    gravity: tuple[float, float, float] | None
    schemes: Schemes
    #: By what each is for, such as "convection".
    written_schemes: Mapping[str, str]
    sources: tuple[Source, ...]
    #: For U and p, by patch.
    boundary: Mapping[str, Mapping[str, tuple[Condition, Role]]]
    #: The name under which the snapshots store the eddy viscosity.
    eddy_field: str | None
    #: The turbulence model's own fields, where all snapshots hold them.
    turbulence_fields: tuple[str, ...]
    #: A sentence for each thing that a model will approximate or leave out, schemes aside.
    warnings: tuple[str, ...]
    #: Why parts of the above are missing. `describe` raises instead.
    unreadable: tuple[str, ...]
    scalars: tuple[Scalar, ...]

    @property
    def has_momentum_sources(self) -> bool:
        """Whether the solver's momentum equation has terms that the reduced one lacks."""
        return any(source.drives_flow for source in self.sources)


def _eddy_field(window: Window, model: physics.Model | None) -> str | None:
    """A file of nut that is left over from another run is no eddy viscosity."""
    if model is None or (
        model.kind == "laminar"
        and (window.settings.find(*physics.TURBULENCE_FILES) or window.settings.solver == "icoFoam")
    ):
        return None
    return next((name for name in EDDY_FIELDS if window.folders_with(name)), None)


def _omissions(window: Window, model: physics.Model | None, eddy: str | None) -> list[str]:
    """Sentences on what of a case's data is missing."""
    notes = []
    if window.skipped:
        names = ", ".join(folder.name for folder in window.skipped[:5])
        more = f" and {len(window.skipped) - 5:,} more" if len(window.skipped) > 5 else ""
        notes.append(f"Time folders that lack U or p are left out: {names}{more}.")
    if eddy and (lacking := len(window.folders) - len(window.folders_with(eddy))):
        notes.append(f"{lacking:,} of the snapshots lack {eddy}; the mean of the others stands in.")
    if model and model.kind != "laminar" and eddy is None and window.folders:
        notes.append(
            f"The case uses {model.name or model.kind} but its snapshots have no nut, so only the "
            "fitted closure carries the turbulent stress, and forces lack it."
        )
    return notes


def _read(window: Window) -> Description:
    settings, reader, together = window.settings, SchemeReader(window.settings), window.ranks
    solver = model = gravity = None
    schemes, boundary = Schemes(), {}
    sources: list[Source] = []
    unreadable: list[str] = []
    notes: list[str] = []
    with collecting(unreadable), together.failing_together():
        solver = settings.solver
        model = physics.turbulence(settings)
        sources += declared_sources(settings)
    with collecting(unreadable), together.failing_together():
        schemes = reader.momentum()
    with collecting(unreadable), together.failing_together():
        sources += stored_sources(window.store)
    with collecting([] if unreadable else notes):
        notes += unknown_settings(settings)
    with collecting(notes):
        gravity = physics.gravity(settings)
    for name in ("U", "p"):
        for folder in window.holding(name, window.folders[:1] or window.store.times[:1]):
            with collecting(unreadable):
                conditions = window.describe(name, folder).conditions
                boundary[name] = {patch: (c, role_of(name, c)) for patch, c in conditions.items()}
    scalars: list[Scalar] = []
    with collecting(notes):
        scalars += transported_scalars(window)
    eddy = _eddy_field(window, model)
    notes += _omissions(window, model, eddy)
    if window.folders and len(boundary) == 2:
        with collecting(unreadable):
            notes += boundary_warnings(window, ["U", "p", *(each.name for each in scalars)])
    complete = (n for n in _TURBULENCE_FIELDS if len(window.folders_with(n)) == len(window.folders))
    return Description(
        solver,
        window.known_nu,
        model,
        gravity,
        schemes,
        reader.written,
        tuple(sources),
        boundary,
        eddy,
        tuple(complete) if eddy else (),
        tuple(dict.fromkeys([*map(str, sources), *notes])),
        tuple(dict.fromkeys(unreadable)),
        tuple(scalars),
    )


_READ: WeakKeyDictionary[Window, Description] = WeakKeyDictionary()


def describe(window: Window, partly: bool = False) -> Description:
    """Collective. With `partly`, a broken case gives what can be read of it."""
    if window not in _READ:
        _READ[window] = _read(window)
    if (found := _READ[window]).unreadable and not partly:
        raise CaseError(found.unreadable[0])
    return found
