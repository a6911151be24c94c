import copy
import pickle

import numpy as np
import pytest

import ddrom
from tests import flows, shapes


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    formulas = {"U": lambda x, y, z, t: (t, 0, 0), "p": lambda x, y, z, t: x}
    times = [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    folder = tmp_path_factory.mktemp("case")
    return shapes.write_flow(folder, shapes.box(3, 2), times, formulas, flows.CHANNEL)


def test_a_window_includes_both_ends_and_leaves_out_the_initial_conditions(root):
    assert ddrom.Case(root).times.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert ddrom.Case(root, start=0, stride=2).times.tolist() == [0, 0.2, 0.4]
    assert ddrom.Case(root, start=0.1 + 0.2, end=0.7 - 0.3).times.tolist() == [0.3, 0.4]


def test_patches_without_a_value_are_evaluated(root):
    velocity = ddrom.Case(root).field("U", 0.1 + 0.2)
    assert velocity.cells.shape == (6, 3)
    assert velocity.patches["outlet"] == pytest.approx(np.tile([0.3, 0, 0], (2, 1)))
    assert not velocity.patches["floor"].any()
    assert velocity.patches["sides"].shape == (0, 3)


def test_fields_cannot_be_changed(root):
    with pytest.raises(ValueError, match="read-only"):
        ddrom.Case(root).field("p", 0.1).cells[0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda root: ddrom.Case(root, start=7), "has 6 times from 0 to 0.5"),
        (lambda root: ddrom.Case(root, stride=0), "stride is 0"),
        (lambda root: ddrom.Case(root, nu=-1), "nu is -1"),
        (lambda root: ddrom.Case(root).field("U", 0.26), "the nearest is 0.3"),
    ],
)
def test_wrong_arguments_say_what_would_do(root, call, message):
    with pytest.raises(ValueError, match=message):
        call(root)


def test_a_folder_that_lacks_a_field_is_left_out_with_a_warning(tmp_path):
    (flows.rich(tmp_path, count=6) / "0.6/p").unlink()
    case = ddrom.Case(tmp_path)
    assert 0.6 not in case.times
    with pytest.warns(ddrom.ModelWarning, match=r"lack U or p are left out: 0\.6"):
        ddrom.reduce(case)
    with pytest.raises(ddrom.CaseError, match=r"0\.6/p"):
        case.field("p", 0.6)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies_work_after_the_geometry_was_used(root, clone):
    case = ddrom.Case(root, start=0.2, nu=3)
    field = case.field("p", 0.2)
    outlet, gradient = field.patches["outlet"], ddrom.fvc.grad(field).cells
    other = clone(case)
    assert (other.nu, other.times.tolist()) == (3, [0.2, 0.3, 0.4, 0.5])
    assert not other.times.flags.writeable
    assert np.array_equal(clone(case.mesh).volumes, case.mesh.volumes)
    for copied in (clone(field), other.field("p", 0.2)):
        assert np.array_equal(copied.patches["outlet"], outlet)
        assert np.array_equal(ddrom.fvc.grad(copied).cells, gradient)
        assert ddrom.fvc.inner(copied, field) == ddrom.fvc.inner(field, field)
