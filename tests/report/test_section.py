from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ddrom.fv.mesh import Mesh
from ddrom.report.section import cut, section_of
from tests.reading.forms import strip
from tests.report.waves import block


def areas(polygons):
    x, y = polygons.transpose(2, 0, 1)
    return np.abs(np.sum(x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1), axis=1)) / 2


def section(topology, given=None, direction=(1.0, 1.0, 0.0)):
    modes = SimpleNamespace(modes=np.tile(direction, (1, topology.n_cells, 1)))
    reduced = SimpleNamespace(
        bases={"U": modes},
        training=SimpleNamespace(runs=[SimpleNamespace(a=np.array([[1.0], [2.0]]))]),
    )
    return section_of(Mesh(topology), reduced, given)


@pytest.mark.parametrize(
    ("turn", "labels"),
    [
        (Rotation.identity(), ("x", "y")),
        (Rotation.from_euler("x", 90, degrees=True), ("x", "z")),
        (Rotation.from_euler("y", 90, degrees=True), ("z", "y")),
        (Rotation.from_euler("xy", (20, 10), degrees=True), ("x'", "y'")),
    ],
)
def test_a_flat_mesh_is_drawn_whole_in_its_own_plane(turn, labels):
    found = section(block(move=turn.apply))
    assert found.cells.tolist() == list(range(32))
    assert areas(found.polygons) == pytest.approx(1)
    assert (found.labels, found.place) == (labels, "")


def test_cells_of_different_corner_counts_keep_their_areas():
    assert areas(section(strip()).polygons) == pytest.approx([1, 1, 1])


def test_a_wedge_is_cut_through_its_middle_down_to_the_axis():
    def fold(points):
        points[:, 2] = 0.1 * points[:, 1] * (points[:, 2] - 0.5)
        return points

    found = section(block(move=fold, flat="wedge"))
    assert areas(found.polygons) == pytest.approx(np.ones(32))
    assert found.view == pytest.approx(np.array([[0, 8], [0, 4]]))


def test_a_solid_is_cut_across_its_quietest_direction():
    topology = block((4, 3, 3))
    found = section(topology, direction=(1.0, 0.0, 0.5))
    assert found.place == "y = 1.5"
    assert Mesh(topology).centres[found.cells, 1] == pytest.approx(np.full(12, 1.5))


def test_a_plane_on_the_faces_takes_one_layer():
    assert areas(section(block((4, 3, 3)), (2, 1.0)).polygons) == pytest.approx(np.ones(12))


def test_an_oblique_cut_tiles_the_hexagon_of_a_cube():
    normal, plane = np.ones(3) / 3**0.5, np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
    _, polygons = cut(block((3, 3, 3)), normal, 4.5 / 3**0.5, plane)
    assert areas(polygons).sum() == pytest.approx(9 * 3 * 3**0.5 / 4)


def test_a_plane_outside_the_mesh_is_refused():
    with pytest.raises(ValueError, match="z = 9 cuts no cell; the mesh spans 0 to 3"):
        section(block((2, 2, 3)), (2, 9.0))
