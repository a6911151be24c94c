"""L2 inner products and linear combinations of stacks of fields, shape (fields, nodes, width)."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cython_blas

from ddrom import _core
from ddrom._arrays import Floats
from ddrom._machine import thread_count
from ddrom.fv.mesh import Mesh

_core.rom.set_dgemm(cython_blas.__pyx_capi__["dgemm"])

#: A stack, or a list of fields from several, which spares a copy and a sweep over memory.
Fields = Floats | Sequence[Floats]


def inner(mesh: Mesh, left: Fields, right: Fields) -> Floats:
    """Entry (i, j) is the integral of `left[i] . right[j]` over the cells of all ranks."""
    return mesh.ranks.sum(_core.rom.inner_products(left, right, mesh.volumes, thread_count()))


def squared_norms(mesh: Mesh, fields: Fields) -> Floats:
    return mesh.ranks.sum(_core.rom.squared_norms(fields, mesh.volumes, thread_count()))


def combine(weights: Floats, fields: Floats) -> Floats:
    """One new field for each row of `weights`."""
    out = np.zeros((len(weights), *fields.shape[1:]))
    accumulate(out, weights, fields)
    return out


def accumulate(out: Floats, weights: Floats, fields: Fields) -> None:
    _core.rom.combine(weights, fields, True, out, thread_count())


def combine_into(weights: Floats, fields: Fields, out: Floats) -> Floats:
    """As `combine`, but into the first rows of `out`, which may be among `fields`."""
    out = out[: len(weights)]
    _core.rom.combine(weights, fields, False, out, thread_count())
    return out
