"""Errors from coefficients alone, so that no snapshot is read again."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.model.comparison import Errors
from ddrom.reduction.bases import Reduced
from ddrom.report.fields import Flow
from ddrom.system.forms import modes_of
from ddrom.system.training import Run
from ddrom.system.trial import reference_norms

#: The paper's measure needs fields, so it is taken at no more times, or values in all, than this.
_MOST_TIMES, _MOST_VALUES = 250, 2e7

Gaps = tuple[Floats, Floats]


@dataclass(frozen=True)
class ModalRun:
    """A run at the first snapshots' times; at fewer than it should have, if it diverged."""

    reduced: Reduced
    #: Velocity modes first, then supremizers.
    a: Floats
    b: Floats
    scalars: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def velocities(self) -> Floats:
        return np.concatenate(self.reduced.stacks(modes_of("U")))

    def flow(self, label: str, row: int, cells: int) -> Flow:
        velocity = np.tensordot(self.a[row], self.velocities[:, :cells], axes=1)
        fields, levels = {}, self.reduced.training.runs[0].levels
        for name, weights in {"p": self.b, **self.scalars}.items():
            fields[name] = weights[row] @ (basis := self.reduced.bases[name]).modes[:, :cells, 0]
            if basis.reference:
                level = levels[name][: len(weights)][row]
                fields[name] += level + basis.reference.hydrostatic[0, :cells, 0]
        return Flow(label, velocity, fields.pop("p"), fields, self.reduced.files["p"])


def _squares(rows: Floats) -> Floats:
    return np.square(rows).sum(axis=1)


class ProjectedSnapshots:
    """Snapshots, as far as their coefficients on some modes tell.

    What those modes lack of a snapshot counts in full as error. That is exact for a solution on
    the leading ones, and for any other as close as the modes are to the snapshots.
    """

    def __init__(self, mesh: Mesh, reduced: Reduced, run: Run) -> None:
        self._mesh, self._run = mesh, run
        self.projection = ModalRun(
            reduced.truncated(reduced.counts | {"supremizer": 0}),
            run.a,
            run.b,
            {name: run.coefficients[name] for name in reduced.scalars},
        )
        self._speeds: dict[int, tuple[Indices, Floats]] = {}

    def _gaps(self, stack: Floats, weights: Floats, basis: Floats, truth: Floats, pod: int) -> Gaps:
        """Squared distances from the projected snapshots: of the solution, and of its floor."""
        overlap = products.inner(self._mesh, stack, basis)
        outside = products.inner(self._mesh, stack, stack) - overlap @ overlap.T
        error = _squares(weights @ overlap - truth[: len(weights)])
        error += np.sum(weights @ outside * weights, axis=1)
        floor = _squares(truth) - _squares(truth @ overlap[:pod].T)
        return np.maximum(error, 0), np.maximum(floor, 0)

    def _pressure_gaps(self, solution: ModalRun, count: int) -> Gaps:
        stack, basis = solution.reduced.bases["p"].modes, self.projection.reduced.bases["p"].modes
        return self._gaps(stack, solution.b, basis, self._run.b[:count], len(stack))

    def errors(self, solution: ModalRun, count: int) -> Errors:
        """Vector L2 errors against the first `count` snapshots."""
        run, basis, pod = (
            self._run,
            self.projection.reduced.bases["U"].modes,
            len(solution.reduced.bases["U"].modes),
        )
        gaps = {"U": self._gaps(solution.velocities, solution.a, basis, run.a[:count], pod)}
        gaps["p"] = self._pressure_gaps(solution, count)
        for name, weights in solution.scalars.items():
            own, whole = (each.reduced.bases[name].modes for each in (solution, self.projection))
            gaps[name] = self._gaps(own, weights, whole, run.coefficients[name][:count], len(own))

        def relative(name: str, squares: Floats) -> Floats:
            energy, rows = run.energies[name], slice(len(squares))
            rest = np.maximum(energy - _squares(run.coefficients[name]), 0)
            return np.sqrt(squares + rest[rows]) / reference_norms(energy)[rows]

        errors, floors = ({n: relative(n, both[i]) for n, both in gaps.items()} for i in (0, 1))
        return Errors(run.times[:count], errors, floors)

    def _speed(self, weights: Floats, stack: Floats) -> Floats:
        velocity = products.combine(weights, stack)[:, : self._mesh.n_cells]
        return np.sqrt(np.einsum("tci,tci->tc", velocity, velocity))

    def paper_errors(self, solution: ModalRun, count: int) -> Errors:
        """Of the velocity's magnitude, and against the projection on all the modes."""
        mesh, run, basis = self._mesh, self._run, self.projection.reduced.bases["U"].modes
        if count not in self._speeds:
            most = np.clip(_MOST_VALUES / mesh.n_cells, 10, _MOST_TIMES)
            chosen = np.arange(0, count, int(np.ceil((count - 1) / most)))
            self._speeds[count] = chosen, self._speed(run.a[chosen], basis)
        rows, truth = self._speeds[count]
        reached, own = rows[rows < len(solution.a)], solution.reduced.bases["U"].modes
        speeds = (
            self._speed(solution.a[reached], solution.velocities),
            self._speed(run.a[rows] @ products.inner(mesh, basis, own), own),
        )
        norms = reference_norms(np.square(truth) @ mesh.volumes)
        u, u_floor = (
            np.sqrt(np.square(speed - truth[: len(speed)]) @ mesh.volumes) / norms[: len(speed)]
            for speed in speeds
        )
        error, floor = self._pressure_gaps(solution, count)
        norms = reference_norms(_squares(run.b))
        p, p_floor = np.sqrt(error[reached]) / norms[reached], np.sqrt(floor[rows]) / norms[rows]
        return Errors(run.times[rows], {"U": u, "p": p}, {"U": u_floor, "p": p_floor})
