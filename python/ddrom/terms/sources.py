"""Sources: porosity, explicit and implicit ones, rotation, and a force that holds the mean flow."""

from collections.abc import Iterator, Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.case.sources import SourceTerm
from ddrom.system.forms import MOMENTUM, POISSON, Equation, modes_of, transport_of
from ddrom.system.unknowns import ONE
from ddrom.terms.coefficients import Coefficients
from ddrom.terms.term import GalerkinTerm, Projector

_VELOCITY = modes_of("U")


def _inside(source: SourceTerm, stacks: Sequence[Floats]) -> Floats:
    return np.concatenate([stack[:, np.flatnonzero(source.cells)] for stack in stacks])


def _weighted(source: SourceTerm, on: Projector, stacks: Sequence[Floats]) -> Floats:
    return _inside(source, stacks) * on.mesh.volumes[source.cells, None]


def constant(source: SourceTerm, name: str, shape: Floats, factor: str) -> GalerkinTerm:
    """(test, S) in the source's cells."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        return on.mesh.ranks.sum(_weighted(source, on, tests).sum(axis=1) @ shape)[:, None, None]

    equations = (MOMENTUM, POISSON) if source.field == "U" else (transport_of(source.field),)
    return GalerkinTerm(name, equations, (ONE,), project, (factor,))


def linear(source: SourceTerm, name: str, shape: Floats, factor: str) -> GalerkinTerm:
    """(test, S U): Darcy's drag, an implicit source, or the Coriolis force."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        forces = _inside(source, on.reduced.stacks(_VELOCITY)) @ shape.T
        sums = np.tensordot(_weighted(source, on, tests), forces, axes=([1, 2], [1, 2]))
        return on.mesh.ranks.sum(sums)[:, None]

    return GalerkinTerm(name, (MOMENTUM, POISSON), _VELOCITY, project, (factor,))


def quadratic(source: SourceTerm, name: str, shape: Floats, scale: str) -> GalerkinTerm:
    """(test, |U| S U): Forchheimer's drag. Like nut, |U| is fitted by the coefficients of U."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        a = np.vstack([run.a for run in on.whole.training.runs])
        modes, fit = _inside(source, [on.whole.bases["U"].modes]), (a / np.square(a).sum(axis=0)).T
        speeds = np.zeros((on.reduced.counts["U"], modes.shape[1]))
        for rows in np.array_split(np.arange(len(a)), -(-len(a) // len(modes))):
            speeds += fit[: len(speeds), rows] @ np.linalg.norm(
                np.tensordot(a[rows], modes, 1), axis=2
            )
        weighted, forces = (
            _weighted(source, on, tests),
            _inside(source, on.reduced.stacks(_VELOCITY)) @ shape.T,
        )
        sums = [
            np.tensordot(weighted, forces * speed[:, None], ([1, 2], [1, 2])) for speed in speeds
        ]
        return on.mesh.ranks.sum(sums).transpose(1, 0, 2)

    return GalerkinTerm(name, (MOMENTUM, POISSON), _VELOCITY, project, ("U",), scale=scale)


def mean_velocity(source: SourceTerm, name: str, shape: Floats, factor: str) -> list[GalerkinTerm]:
    """A uniform force, whose size is the multiplier of the constraint mean(U) . S = Ubar S . S."""
    multiplier = f"{name}:multiplier"

    def mean(on: Projector, _: Sequence[Floats]) -> Floats:
        sums = (
            _weighted(source, on, on.reduced.stacks(_VELOCITY)).sum(axis=1)
            @ shape
            / (shape @ shape)
        )
        return (on.mesh.ranks.sum(sums) / on.mesh.ranks.sum(on.mesh.volumes[source.cells].sum()))[
            None, None
        ]

    row = (Equation(f"mean velocity of {name}", (multiplier,)),)
    return [
        constant(source, name, shape, multiplier),
        GalerkinTerm(f"mean of {name}", row, _VELOCITY, mean),
        GalerkinTerm(
            f"target of {name}", row, (ONE,), lambda *_: np.ones((1, 1, 1)), (factor,), -1
        ),
    ]


def source_terms(source: SourceTerm, coefficients: Coefficients) -> Iterator[GalerkinTerm]:
    if coefficients.vanishes(source.parameter) and source.kind != "mean":
        return
    for name, direction in coefficients.components(source.parameter, source.field):
        factor = coefficients.product(
            dict.fromkeys(filter(None, [source.times, name]), 1), source.field
        )
        arguments = source, name, np.tensordot(direction, source.shapes, axes=1), factor
        if source.kind == "mean":
            yield from mean_velocity(*arguments)
        else:
            yield {"constant": constant, "linear": linear, "quadratic": quadratic}[source.kind](
                *arguments
            )
