"""What a case says about its flow, read once."""

from dataclasses import dataclass

from ddrom.case import physics
from ddrom.case.boundary_roles import boundary_warnings
from ddrom.case.schemes import Schemes, read_schemes
from ddrom.case.unmodelled import unmodelled
from ddrom.case.window import Window
from ddrom.foam.dictionary import find_dictionary

#: The eddy viscosity, and its name in foam-extend's LES.
EDDY_FIELDS = ("nut", "nuSgs")
#: Carried along only so that a solver can restart from a prediction.
_TURBULENCE_FIELDS = ("k", "omega", "epsilon", "nuTilda")


@dataclass(frozen=True)
class Description:
    schemes: Schemes
    #: The name under which the snapshots store the eddy viscosity.
    eddy_field: str | None
    #: The turbulence model's own fields, where all snapshots hold them.
    turbulence_fields: tuple[str, ...]
    #: Whether the solver's momentum equation has terms that the reduced one lacks.
    has_momentum_sources: bool
    #: A sentence for each thing that a model will approximate or leave out, schemes aside.
    warnings: tuple[str, ...]


def eddy_field(window: Window) -> str | None:
    """The name under which a case stores its eddy viscosity."""
    declared = find_dictionary(window.root, *physics.TURBULENCE_FILES) is not None
    if physics.turbulence(window.root).kind == "laminar" and (
        declared or physics.application(window.root) == "icoFoam"
    ):
        return None
    return next((name for name in EDDY_FIELDS if window.folders_with(name)), None)


def omissions(window: Window) -> list[str]:
    """Sentences on what of a case's data is missing."""
    notes = []
    if window.skipped:
        names = ", ".join(folder.name for folder in window.skipped[:5])
        more = f" and {len(window.skipped) - 5:,} more" if len(window.skipped) > 5 else ""
        notes.append(f"Time folders that lack U or p are left out: {names}{more}.")
    model = physics.turbulence(window.root)
    eddy = eddy_field(window)
    if eddy and (lacking := len(window.folders) - len(window.folders_with(eddy))):
        notes.append(f"{lacking:,} of the snapshots lack {eddy}; the mean of the others stands in.")
    if model.kind != "laminar" and eddy is None:
        notes.append(
            f"The case uses {model.model} but its snapshots have no nut, so only the fitted "
            "closure carries the turbulent stress, and forces lack it."
        )
    return notes


def describe(window: Window) -> Description:
    with window.ranks.failing_together():
        schemes, sources = read_schemes(window.root), unmodelled(window.store)
    eddy = eddy_field(window)
    complete = (n for n in _TURBULENCE_FIELDS if len(window.folders_with(n)) == len(window.folders))
    warnings = (*sources, *omissions(window), *boundary_warnings(window))
    return Description(schemes, eddy, tuple(complete) if eddy else (), bool(sources), warnings)
