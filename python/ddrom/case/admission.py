"""Whether some cases can make one model, and what it will leave out."""

from collections.abc import Sequence

from ddrom._errors import CaseError
from ddrom.case.boundary_roles import same_kind
from ddrom.case.description import Description, describe, eddy_field
from ddrom.case.obstacles import obstacles
from ddrom.case.window import Window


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


def admit(windows: Sequence[Window]) -> list[Description]:
    """Raises unless the cases can share a model."""
    for window in windows:
        refuse_obstacles(window)
        _ = window.nu  # A missing viscosity should show now, not after the long work.
    refuse_mismatch(windows)
    return [describe(window) for window in windows]
