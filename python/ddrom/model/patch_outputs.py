"""What passes through each patch and acts on each wall, by the names that a `System` gives."""

from contextlib import suppress

from numpy.typing import ArrayLike

from ddrom._arrays import Floats
from ddrom.model.fitted import FittedModel
from ddrom.model.trajectory import Trajectory


def patch_outputs(model: FittedModel, run: Trajectory, about: ArrayLike) -> dict[str, Floats]:
    """A model of format 1 has none."""
    found: dict[str, Floats] = {}
    with suppress(ValueError):
        for patch in model.system.patches:
            if patch in model.walls:
                moments = run.forces(patch).moment(about).T
                found |= {f"{patch}.moment_{x}": m for x, m in zip("xyz", moments, strict=True)}
            else:
                found |= {f"{patch}.flow": run.flux(patch), f"{patch}.p": run.average(patch, "p")}
            for name in model.reduced.scalars:
                found[f"{patch}.{name}"] = run.average(patch, name)
                found[f"{patch}.{name}_flux"] = run.flux(patch, name)
    return found
