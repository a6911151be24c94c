"""Whether some cases can make one model, and what it will leave out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from textwrap import shorten

from ddrom._errors import CaseError
from ddrom.case.boundary_roles import same_kind
from ddrom.case.description import Description, describe
from ddrom.case.obstacles import obstacles
from ddrom.case.window import Window


def refuse_obstacles(window: Window) -> None:
    unreadable = describe(window, partly=True).unreadable
    with window.ranks.failing_together():
        if causes := list(dict.fromkeys([*obstacles(window), *unreadable])):
            listed = causes[0] if len(causes) == 1 else "".join(f"\n- {c}" for c in causes)
            raise CaseError(f"{window.root} cannot be modelled: {listed}")


def _refuse_mismatch(first: Window, other: Window) -> None:
    pair, mine, theirs = f"{first.root} and {other.root}", describe(first), describe(other)
    if other.ranks.count != first.ranks.count:
        raise CaseError(f"of {pair}, only one is decomposed for this many ranks")
    if cause := first.mesh.difference(other.mesh):
        raise CaseError(f"{pair} lie on different meshes, so they cannot share a model: {cause}")
    for field in mine.boundary:
        for patch in first.mesh.surfaces:
            one, two = (each.boundary[field][patch][0] for each in (mine, theirs))
            if not same_kind(field, one, two):
                raise CaseError(
                    f"{pair} have different boundary types: {field} on patch {patch!r} is "
                    f"{one.type} in one and {two.type} in the other"
                )
        if len({w.describe(field, w.folders[0]).dimensions for w in (first, other)} - {None}) > 1:
            raise CaseError(f"{pair} give {field} different dimensions")
    if mine.eddy_field != theirs.eddy_field:
        name = mine.eddy_field or theirs.eddy_field
        raise CaseError(f"of {pair}, only one has an eddy viscosity {name}")


def _shared(case: Description) -> dict[str, str]:
    """All that one model takes to be the same in its cases."""
    model, schemes = case.turbulence, case.written_schemes.items()
    return {
        **{f"the {name.removesuffix(' scheme')} scheme": words for name, words in schemes},
        "the transposed stress": "present" if case.schemes.transposed_stress else "absent",
        "the turbulence model": str(model) if model and model.kind != "laminar" else "laminar",
        "gravity": str(case.gravity or "absent"),
        **{source.name: " ".join(source.entries.split()) or "present" for source in case.sources},
    }


def _differences(first: Window, other: Window) -> Iterator[str]:
    mine, theirs = _shared(describe(first)), _shared(describe(other))
    for subject in mine | theirs:
        one, two = mine.get(subject, "absent"), theirs.get(subject, "absent")
        # A scheme that only one case asks for follows from a difference that is told already.
        if one != two and not (subject.endswith(" scheme") and "absent" in (one, two)):
            yield (
                f"The cases differ: {subject} is `{shorten(one, 200)}` in {first.root} and "
                f"`{shorten(two, 200)}` in {other.root}. The model has the first case's "
                "equations, and no parameter for this."
            )


def admit(windows: Sequence[Window]) -> list[Description]:
    """Raises unless the cases can share a model. Lesser differences are among the warnings."""
    for window in windows:
        refuse_obstacles(window)
    for window in windows[1:]:
        _refuse_mismatch(windows[0], window)
    return [
        replace(describe(w), warnings=(*describe(w).warnings, *_differences(windows[0], w)))
        for w in windows
    ]
