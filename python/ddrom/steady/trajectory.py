"""A steady prediction, as a run with one time."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ddrom import _arguments
from ddrom._arrays import Floats, frozen
from ddrom._errors import CaseError
from ddrom._frozen import FrozenDict
from ddrom.case.case import Case, window_of
from ddrom.foam.writing.writer import GRADIENT
from ddrom.fv import calculus, products
from ddrom.fv.field import Field, NodeField, shaped
from ddrom.fv.mesh import Mesh
from ddrom.model.comparison import Errors
from ddrom.model.domain import Domain
from ddrom.model.forces import Forces
from ddrom.model.probes import as_points, locate
from ddrom.model.trajectory import Trajectory
from ddrom.reduction.frozen import FrozenSchemes
from ddrom.reduction.levels import heights
from ddrom.reduction.profiles import patch_values
from ddrom.steady.cases import last_iteration
from ddrom.steady.fitted import SteadyFit
from ddrom.steady.shape import displacement
from ddrom.steady.space import Table, varies
from ddrom.steady.writing import changed_entries, with_free_streams
from ddrom.system.trial import reference_norms
from ddrom.terms.outputs import traction


class SteadyTrajectory(Trajectory):
    """Its one time is 0. `a` and `b` are the weights of the training cases in U and p."""

    def __init__(self, fit: SteadyFit, mesh: Mesh, table: Table) -> None:
        self._fit, self._sweep, self._mesh, self._table = fit, fit.sweep, mesh, table
        self._weights = fit.weights(mesh, table)

    @property
    def times(self) -> Floats:
        return frozen(np.zeros(1))

    @property
    def a(self) -> Floats:
        return frozen(self._weights["U"][None])

    @property
    def b(self) -> Floats:
        return frozen(self._weights["p"][None])

    @property
    def parameters(self) -> Mapping[str, Floats]:
        return FrozenDict({name: frozen(values) for name, values in self._table.items()})

    @property
    def _nu(self) -> float:
        return float(self._table["nu"][0])

    def _names(self) -> list[str]:
        return [*self._sweep.fields, *["p_rgh"] * bool(self._sweep.heat), "phi"]

    def _values(self, name: str) -> Floats:
        sweep = self._sweep
        if name == "phi":
            return np.tensordot(self._weights["U"], sweep.fluxes, axes=1)
        field = sweep.fields[key := name.removesuffix("_rgh")]
        values = np.tensordot(self._weights[key], field.values, axes=1) + field.levels(self._table)
        if (
            key not in sweep.solved
        ):  # A sum can dip below zero, where no turbulence quantity may be.
            return np.maximum(values, 1e-3 * np.abs(field.values).min(axis=0))
        if name == "p" and (heat := sweep.heat):
            density = 1 - self._table["beta"] * (self._values(heat) - self._table["TRef"])
            datum = sweep.scalars[heat].buoyancy or 0.0
            values += density * heights(self._mesh, sweep.gravity or (), datum)[0]
        return values

    def _faces(self, patch: str) -> slice:
        return self._mesh.faces(_arguments.choice("patch", patch, self._fit.patches))

    def field(self, name: str, time: float | None = None) -> Field:
        if time is not None and _arguments.finite("time", time):
            raise ValueError(f"time is {time:g}; a steady run has only the time 0")
        return Field(NodeField(name, self._mesh, self._values(self._cell_field(name))))

    def forces(self, patch: str) -> Forces:
        mesh, sweep, faces = self._mesh, self._sweep, self._faces(patch)
        nodes, velocity = mesh.nodes(patch), self._values("U")
        gradient = calculus.gradient(mesh, velocity, sweep.schemes.velocity_gradient)
        viscosity = self._nu + (self._values(sweep.eddy_field)[nodes] if sweep.eddy_field else 0)
        parts = (
            self._values("p")[nodes] * mesh.areas(patch),
            viscosity * traction(mesh, gradient, patch),
        )
        moment = np.cross(mesh.core.face_centre[faces] - mesh.centroid, parts[0] + parts[1])
        pressure, viscous, moment = (x.sum(axis=0, keepdims=True) for x in (*parts, moment))
        return Forces(patch, self.times, pressure, viscous, mesh, self._stream(), moment)

    def _stream(self) -> Floats | None:
        names, flux = self._sweep.fields["U"].prescribed, self._values("phi")
        streams = {}
        for patch in dict.fromkeys(name.rpartition(".")[0] for name in names):
            mean = self.average(patch, "U")[0]
            if f"{patch}.U" in self._table:
                speed = self._table[f"{patch}.U"][0]
                size = np.linalg.norm(mean)
                streams[patch] = mean * speed / size if size > 1e-3 * speed else np.zeros(3)
            else:
                streams[patch] = np.array(
                    [self._table.get(f"{patch}.U_{x}", [0])[0] for x in "xyz"]
                )
        moving = [patch for patch, stream in streams.items() if stream.any()]
        leader = min(moving, key=lambda p: flux[self._faces(p)].clip(max=0).sum(), default=None)
        return None if leader is None else streams[leader]

    def flux(self, patch: str, field: str | None = None) -> Floats:
        faces, nodes = self._faces(patch), self._mesh.nodes(patch)
        flux = self._values("phi")[faces]
        if field is None:
            return flux.sum(axis=0)
        if not self._sweep.scalars:
            raise ValueError(f"field is {field!r}, but this model has no transported scalar")
        scalar = self._sweep.scalars[_arguments.choice("field", field, self._sweep.scalars)]
        factors = [self._table[name] ** power for name, power in scalar.molecular.items()]
        diffusivity = np.prod(factors) * bool(factors)
        if scalar.turbulent:
            eddy, factor = scalar.turbulent
            diffusivity = diffusivity + self._values(eddy)[nodes] * self._table.get(factor, 1.0)
        values, schemes = self._values(field), FrozenSchemes(self._mesh, scalar.schemes)
        normal = schemes.diffusive_flux(values, schemes.gradient(values))[faces]
        return np.sum(flux * values[nodes] - diffusivity * normal, axis=0)

    def average(self, patch: str, field: str) -> Floats:
        sizes = np.linalg.norm(self._mesh.core.area[self._faces(patch)], axis=1)
        values = self._values(self._cell_field(field))[self._mesh.nodes(patch)]
        return shaped((sizes @ values)[None] / (sizes.sum() or 1.0))

    def probe(self, name: str, points: ArrayLike) -> Floats:
        cells = np.array(locate(self._mesh, as_points(points)))
        return shaped(self._values(self._cell_field(name))[None, cells])

    def errors(self, case: Case) -> Errors:
        window_of(case)
        window, sweep = last_iteration(case), self._sweep
        if displacement(sweep.domain.mesh, window).any() and not sweep.displacements.size:
            raise CaseError(f"{window.root} has another shape than all the training cases")
        errors, floors = {}, {}
        for name in sweep.solved:
            file, field = "p_rgh" if name == "p" and sweep.heat else name, sweep.fields[name]
            level = field.levels(self._table)
            truth = window.one(file, window.folders[0])[None] - level
            gram, overlaps = (
                products.inner(window.mesh, field.values, x) for x in (field.values, truth)
            )
            best = np.tensordot(np.linalg.lstsq(gram, overlaps, rcond=1e-13)[0].T, field.values, 1)
            misses = np.concatenate([truth, self._values(file) - level - truth, best - truth])
            size, *squares = products.squared_norms(window.mesh, misses)[:, None]
            for key in (name, file):
                errors[key], floors[key] = np.sqrt(squares) / reference_norms(size)
        return Errors(self.times, errors, floors)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        interval: float | None = None,
        overwrite: bool = False,
    ) -> None:
        if interval is not None:
            raise ValueError("a steady run has one time, so it takes no interval")
        mesh, sweep, table = self._mesh, self._sweep, self._table
        assert sweep.domain.template
        forms, fixed = dict(sweep.domain.template.forms), []
        fields = {name: self._values(name) for name in self._names() if name in forms}
        for name, values in table.items():
            patch, _, key = name.rpartition(".")
            field = "U" if key.startswith("U_") else key.removesuffix("_gradient")
            if patch in mesh.surfaces and varies(np.append(sweep.space.table[name][0], values)):
                field = "p_rgh" if field == "p" and sweep.heat else field
                fixed.append((field, patch))
                if key.endswith("_gradient"):
                    normal = fields.setdefault(
                        field + GRADIENT, np.full_like(fields[field], np.nan)
                    )
                    normal[mesh.nodes(patch)] = patch_values(
                        mesh, patch, fields[field][None], True
                    )[0]
        forms, fixed = with_free_streams(forms, fixed, sweep.space.table, table)
        Domain(mesh, mesh.topology, replace(sweep.domain.template, forms=forms)).write(
            path,
            [(0.0, fields)],
            overwrite=overwrite,
            nu=self._nu,
            fixed=fixed,
            entries=changed_entries(sweep.coefficients, table),
        )

    def __repr__(self) -> str:
        trained = self._sweep.space.table
        values = (f"{name} {x[0]:g}" for name, x in self._table.items() if varies(trained[name]))
        return f"<Trajectory: steady, {', '.join(values)}>"
