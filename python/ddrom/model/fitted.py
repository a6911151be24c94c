"""All that a model is."""

from dataclasses import dataclass, fields
from functools import cached_property

from ddrom.model.domain import Domain
from ddrom.model.summary import Summary
from ddrom.reduction.bases import Reduced
from ddrom.system.integrator import Integrator
from ddrom.system.noise import Noise
from ddrom.system.operators import Operators
from ddrom.system.reduced_system import ReducedSystem
from ddrom.system.training import Run
from ddrom.system.trial import Trial


@dataclass(frozen=True)
class FittedModel:
    domain: Domain
    reduced: Reduced
    system: ReducedSystem
    closure: Operators
    #: Whether the closure fades away from the training conditions.
    fades: bool
    summary: Summary
    noise: Noise | None = None

    @property
    def runs(self) -> tuple[Run, ...]:
        return self.reduced.training.runs

    @cached_property
    def trials(self) -> list[Trial]:
        return [Trial(self.system, run) for run in self.runs]

    @cached_property
    def integrators(self) -> dict[Trial, tuple[float, Integrator]]:
        """For each training case, the last run's weight on the closure, and its integrator."""
        return {}

    @property
    def patches(self) -> tuple[str, ...]:
        return self.system.patches

    @property
    def scalars(self) -> list[str]:
        return self.reduced.scalars

    @property
    def walls(self) -> list[str]:
        patches = self.domain.mesh.patches
        return [n for n in self.system.patches if patches[n].size and patches[n].type == "wall"]

    def __reduce__(self) -> tuple[object, ...]:
        """Without the trials, which hold functions."""
        return FittedModel, tuple(getattr(self, each.name) for each in fields(self))
