"""What passes through each patch and acts on each wall, by the names that a `System` gives."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from numpy.typing import ArrayLike

from ddrom._arrays import Floats
from ddrom.model.trajectory import Trajectory


class Patches(Protocol):
    """A model, transient or steady."""

    @property
    def patches(self) -> Sequence[str]: ...
    @property
    def walls(self) -> Sequence[str]: ...
    @property
    def scalars(self) -> Sequence[str]: ...


def patch_outputs(model: Patches, run: Trajectory, about: ArrayLike) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for patch in model.patches:
        if patch not in model.walls:
            found |= {f"{patch}.flow": run.flux(patch), f"{patch}.p": run.average(patch, "p")}
        with suppress(ValueError):  # A model of format 1 has no moments.
            moments = run.forces(patch).moment(about).T if patch in model.walls else ()
            found |= {f"{patch}.moment_{x}": m for x, m in zip("xyz", moments, strict=False)}
        for name in model.scalars:
            found[f"{patch}.{name}"] = run.average(patch, name)
            found[f"{patch}.{name}_flux"] = run.flux(patch, name)
    return found
