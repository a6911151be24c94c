from dataclasses import replace

import numpy as np
import pytest

import ddrom
from ddrom import _core, fvc
from ddrom.fv.factorised import solve_directly
from ddrom.fv.mesh import Mesh
from ddrom.reduction.supremizers import solve_poisson
from tests import flows, shapes
from tests.fv.test_against_openfoam import prepare
from tests.inside import field_on, mesh_of, nodes_of


def assert_solves(supremizer, source):
    laplacian = -fvc.laplacian(supremizer).cells
    scale = np.sum(laplacian * source.cells) / np.sum(source.cells**2)
    assert scale > 0
    assert np.abs(laplacian - scale * source.cells).max() < 1e-8 * np.abs(laplacian).max()


@pytest.mark.parametrize("shape", shapes.SHAPES)
def test_an_exact_supremizer_solves_its_equation(tmp_path, shape):
    case = ddrom.Case(flows.rich(tmp_path, shapes.SHAPES[shape](), count=8))
    reduction = ddrom.reduce(case, modes=3, supremizers="exact")
    for i in range(3):
        supremizer = reduction.mode("supremizer", i)
        assert_solves(supremizer, fvc.grad(reduction.mode("p", i)))
        assert not any(values.any() for values in supremizer.patches.values())


@pytest.mark.openfoam
@pytest.mark.parametrize("shape", ["cyclic", "wedge"])
def test_constraint_patches_keep_their_type(tmp_path, shape):
    case = prepare(tmp_path, shape)
    source = fvc.grad(case.field("p", 0))
    solution = field_on(
        mesh_of(case), solve_poisson(mesh_of(case), np.array([nodes_of(source)]), 1)[0]
    )
    assert_solves(solution, source)
    assert np.abs(solution.patches["mirror"]).max() > 0


def test_approximate_supremizers_are_the_pod_of_one_solve_a_snapshot(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, rank=4))
    sources = np.array([nodes_of(fvc.grad(case.field("p", time))) for time in case.times])
    solved = solve_poisson(mesh_of(case), sources, 1)[:, : len(case.mesh.volumes)]
    weighted = (solved * np.sqrt(case.mesh.volumes)[:, None]).reshape(len(solved), -1)
    values = np.linalg.svd(weighted, compute_uv=False) ** 2
    found = ddrom.reduce(case).eigenvalues["supremizer"]
    assert found == pytest.approx(values[: len(found)] / values.sum(), abs=1e-10)


@pytest.mark.parametrize("power", [3, 5])
def test_multigrid_copes_with_cells_that_are_very_thin_either_way(power):
    mesh = Mesh(shapes.box(50, 50, move=lambda x: x ** [power, power, 1]))
    source = np.random.default_rng(0).normal(1, 1, (2, mesh.topology.n_nodes, 3))
    outcomes = _core.fv.PoissonSolver(mesh.core).solve(source, 1e-11, np.empty_like(source), 1)
    assert all(count < 40 and residual <= 1e-11 for count, residual in outcomes)


def test_multigrid_needs_about_as_many_iterations_on_a_finer_mesh():
    iterations = []
    for cells in (24, 96):
        mesh = Mesh(shapes.box(cells, cells))
        source = np.random.default_rng(0).normal(1, 1, (1, mesh.topology.n_nodes, 3))
        solver = _core.fv.PoissonSolver(mesh.core)
        ((count, residual),) = solver.solve(source, 1e-10, np.empty_like(source), 1)
        assert residual <= 1e-10
        iterations.append(count)
    assert iterations[1] <= 1.6 * iterations[0] < 30


@pytest.mark.parametrize("floor", ["wall", "symmetryPlane"])
def test_one_factorisation_gives_what_multigrid_does(floor):
    box = shapes.box(12, 9, move=lambda x: x + 0.3 * x[..., [1]] * x[..., [0]] * [1, 0, 0])
    patches = [replace(p, type=floor) if p.name == "floor" else p for p in box.patches]
    mesh = Mesh(replace(box, patches=tuple(patches)))
    sources = np.random.default_rng(0).normal(size=(6, mesh.topology.n_nodes, 3))
    sources[1] = 0
    assert solve_directly(mesh, direct := sources.copy(), 10**9)
    assert not solve_directly(mesh, sources, 1000)
    assert solve_poisson(mesh, sources, 2) == pytest.approx(direct, abs=1e-11)


def test_a_mirror_that_mixes_components_is_left_to_multigrid():
    box = shapes.box(6, 6, move=lambda x: x + 0.3 * x[..., [0]] * [0, 1, 0])
    patches = [replace(p, type="symmetryPlane") if p.name == "floor" else p for p in box.patches]
    mesh = Mesh(replace(box, patches=tuple(patches)))
    assert not solve_directly(mesh, np.ones((2, mesh.topology.n_nodes, 3)), 10**9)
