"""Whether some cases can make one model, and what it will leave out."""

from collections.abc import Sequence

from ddrom._errors import CaseError
from ddrom.case import physics
from ddrom.case.dictionary import find_dictionary
from ddrom.case.obstacles import obstacles
from ddrom.case.window import Window
from ddrom.offline.boundary_roles import same_kind
from ddrom.offline.data import EDDY_FIELDS
from ddrom.offline.snapshots import Snapshots

#: Carried along only so that a solver can restart from a prediction.
_TURBULENCE_FIELDS = ("k", "omega", "epsilon", "nuTilda")


def refuse_obstacles(window: Window) -> None:
    with window.ranks.failing_together():
        if causes := obstacles(window.store, window.folders):
            listed = causes[0] if len(causes) == 1 else "".join(f"\n- {c}" for c in causes)
            raise CaseError(f"{window.root} cannot be modelled: {listed}")


def refuse_mismatch(windows: Sequence[Window]) -> None:
    first = windows[0]
    for other in windows[1:]:
        pair = f"{first.root} and {other.root}"
        if other.ranks.count != first.ranks.count or not all(
            first.ranks.each(first.mesh.same_as(other.mesh))
        ):
            raise CaseError(f"{pair} lie on different meshes, so they cannot share a model")
        for field in ("U", "p"):
            mine, theirs = (w.describe(field, w.folders[0]).conditions for w in (first, other))
            for patch in first.mesh.surfaces:
                if not same_kind(field, mine[patch], theirs[patch]):
                    raise CaseError(
                        f"{pair} have different boundary types: {field} on patch {patch!r} is "
                        f"{mine[patch].type} in one and {theirs[patch].type} in the other"
                    )
        if (eddy_field(first) is None) != (eddy_field(other) is None):
            raise CaseError(f"of {pair}, only one has an eddy viscosity")


def eddy_field(window: Window) -> str | None:
    """The name under which a case stores its eddy viscosity."""
    declared = find_dictionary(window.root, *physics.TURBULENCE_FILES) is not None
    if physics.turbulence(window.root).kind == "laminar" and (
        declared or physics.application(window.root) == "icoFoam"
    ):
        return None
    return next((name for name in EDDY_FIELDS if window.folders_with(name)), None)


def restart_fields(snapshots: Snapshots) -> list[str]:
    if eddy_field(snapshots.windows[0]) is None:
        return []
    return [name for name in _TURBULENCE_FIELDS if snapshots.all_hold(name)]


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
