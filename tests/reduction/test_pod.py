import shutil
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import ddrom
from ddrom import _core, fvc
from ddrom.case.window import Window
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction import pod
from ddrom.reduction.budget import Workload
from ddrom.reduction.snapshots import Stream
from tests import flows, shapes
from tests.inside import nodes_of


def weighted_snapshots(case, name):
    weights = np.sqrt(case.mesh.volumes)
    return np.array([(case.field(name, t).cells.T * weights).ravel() for t in case.times])


@pytest.mark.parametrize("streamed", [False, True])
def test_eigenvalues_are_those_of_a_dense_svd(early, monkeypatch, streamed):
    if streamed:
        monkeypatch.setattr(pod, "_FEW_SNAPSHOTS", 0)
    reduction = ddrom.reduce(early, modes=6, operators="paper")
    for name in ("U", "p"):
        values = np.linalg.svd(weighted_snapshots(early, name), compute_uv=False) ** 2
        assert reduction.eigenvalues[name] == pytest.approx(values[:6] / values.sum(), abs=1e-11)


def test_modes_are_orthonormal_and_give_the_coefficients(early, consistent):
    modes = [consistent.mode("U", i) for i in range(12)]
    gram = [[fvc.inner(left, right) for left in modes] for right in modes]
    assert gram == pytest.approx(np.eye(12), abs=1e-12)
    snapshot = early.field("U", early.times[7])
    expected = [fvc.inner(snapshot, mode) for mode in modes]
    assert consistent.coefficients["U"][7] == pytest.approx(expected, abs=1e-10)


def test_modes_stop_at_the_rank_and_rebuild_the_boundary_too(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, rank=5, turbulent=True))
    reduction = ddrom.reduce(case)
    # A mean, and a sine and a cosine of each of four frequencies.
    assert len(reduction.eigenvalues["U"]) == 9
    a = reduction.coefficients["U"][3]
    rebuilt = sum(weight * nodes_of(reduction.mode("U", i)) for i, weight in enumerate(a))
    assert rebuilt == pytest.approx(nodes_of(case.field("U", case.times[3])), abs=1e-10)


def test_a_companion_is_the_least_squares_fit_by_the_velocity_coefficients(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, turbulent=True))
    reduction = ddrom.reduce(case, modes=4)
    eddies = np.array([case.field("nut", time).cells for time in case.times])
    fit = np.linalg.lstsq(reduction.coefficients["U"], eddies, rcond=None)[0]
    assert reduction.mode("nut", 2).cells == pytest.approx(fit[2], abs=1e-12)


class InMemory:
    """Snapshots with given singular values, on a 2-D mesh."""

    def __init__(self, singular_values, components=2, count=120):
        self.mesh, draw = Mesh(shapes.box(12, 12)), np.random.default_rng(1).normal
        cells, rank = self.mesh.n_cells, len(singular_values)
        in_space = np.linalg.qr(draw(size=(cells * components, rank)))[0]
        in_time = np.linalg.qr(np.c_[np.ones(count), draw(size=(count, rank - 1))])[0]
        values = (in_time * singular_values @ in_space.T).reshape(count, cells, components)
        self.fields = np.zeros((count, self.mesh.topology.n_nodes, 3))
        self.fields[:, :cells, :components] = values / np.sqrt(self.mesh.volumes)[:, None]

    def __len__(self):
        return len(self.fields)

    def shape(self, name, number=0):
        return self.fields.shape[1:]

    def read(self, name, numbers, out=None):
        return np.take(self.fields, numbers, axis=0, out=out)

    def decompose(self, count, rows=1000, room=0):
        stream = Stream(self, "U", rows * self.fields[0].nbytes)
        return pod.decompose(stream, count, lambda *_: None, room)


@pytest.fixture
def in_batches(monkeypatch):
    monkeypatch.setattr(pod, "_FEW_SNAPSHOTS", 0)


@pytest.mark.parametrize("components", [2, 3])
@pytest.mark.parametrize(
    ("singular_values", "tolerance"),
    [
        (0.7 ** np.arange(100), 1e-7),
        # An offset which hides every other mode in the round-off of a correlation matrix.
        (np.r_[1e8, 0.7 ** np.arange(60)], 1e-5),
        # Turbulence, in which hardly a mode stands out.
        (np.arange(1, 121) ** -0.6, 1e-4),
    ],
)
def test_each_mode_is_accurate_for_its_own_size(in_batches, singular_values, tolerance, components):
    snapshots = InMemory(singular_values, components)
    found = snapshots.decompose(10)
    sizes = np.linalg.norm(found.coefficients, axis=0)
    assert sizes == pytest.approx(singular_values[:10], rel=tolerance)
    gram = products.inner(snapshots.mesh, found.modes, found.modes)
    assert gram == pytest.approx(np.eye(10), abs=1e-12)
    assert found.modes[..., 2].any() == (components == 3)


def test_memory_does_not_change_the_modes_even_if_they_have_not_converged(in_batches):
    snapshots = InMemory(np.arange(1, 121) ** -0.3)
    kept, streamed = snapshots.decompose(8, room=10**9), snapshots.decompose(8, rows=7)
    assert streamed.modes == pytest.approx(kept.modes, abs=1e-9)


@pytest.mark.parametrize("div", ["linearUpwind grad(U)", "limitedLinearV 1"])
@pytest.mark.parametrize(("roomy", "most"), [(True, 1), (False, 3)])
def test_a_file_is_read_once_or_else_thrice_at_most(wake, tmp_path, monkeypatch, div, roomy, most):
    root = shutil.copytree(wake, tmp_path / "wake")
    shapes.write_settings(root, div=f"Gauss {div}")
    reads, read = Counter(), Window.read

    def counted(self, name, info, folders, out):
        reads.update((name, folder.name) for folder in folders)
        read(self, name, info, folders, out)

    monkeypatch.setattr(Window, "read", counted)
    monkeypatch.setattr(pod, "_FEW_SNAPSHOTS", 0)
    if not roomy:
        monkeypatch.setattr(Workload, "plan_within", lambda load, *_: load.frugal)
    case = ddrom.Case(root)
    ddrom.reduce(case, modes=12)
    assert {("U", f"{time:g}") for time in case.times} <= set(reads)
    assert max(reads.values()) <= most


@pytest.mark.parametrize("vector_width", [2, 4, 8])
def test_every_instruction_set_gives_numpys_products(vector_width):
    draw = np.random.default_rng(0).normal
    mesh = SimpleNamespace(volumes=draw(size=211) ** 2, ranks=Mesh(shapes.box(1, 1)).ranks)
    fields, weights = draw(size=(18, 230, 3)), draw(size=(7, 18))
    gram = np.einsum("icw,jcw,c->ij", fields[:, :211], fields[:, :211], mesh.volumes)
    combined = np.tensordot(weights, fields, 1)
    _core.rom.limit_vector_width(vector_width)
    try:
        assert products.inner(mesh, fields[:7], fields) == pytest.approx(gram[:7], abs=1e-11)
        assert products.inner(mesh, fields[7:], fields) == pytest.approx(gram[7:], abs=1e-11)
        assert products.combine(weights, fields) == pytest.approx(combined, abs=1e-13)
        assert products.combine_into(weights, fields, fields) == pytest.approx(combined, abs=1e-13)
    finally:
        _core.rom.limit_vector_width(8)
