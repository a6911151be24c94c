import numpy as np
import pytest

from ddrom.report.force_log import logged
from tests.openfoam import write

TIMES = np.array([1.0, 2.0, 3.0])


def log(root, name, line, times=TIMES, entries="patches (body); rhoInf 2;", tail=""):
    write(root, "system/controlDict", f"functions {{ loads {{ type forces; {entries} }} }}")
    path = root / "postProcessing/loads" / name
    path.parent.mkdir(parents=True)
    path.write_text("# Time total\n" + "".join(f"{time}\t{line}\n" for time in times) + tail)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("0/force.dat", "(4 6 8) (3 4 5) (1 2 3)"),
        ("0/force.dat", "4 6 8 3 4 5 1 2 3"),
        ("0/forces.dat", "((3 4 5) (1 2 3) (0 0 0)) ((7 7 7) (7 7 7) (0 0 0))"),
        ("0/forces.dat", "(((3,4,5),(1,2,3)),((7,7,7),(7,7,7)))"),
    ],
)
def test_each_version_of_the_log_gives_the_force_per_unit_density(tmp_path, name, line):
    log(tmp_path, name, line, tail="3.5 (4 6")
    times, forces = logged(tmp_path, "body", TIMES)
    assert times.tolist() == TIMES.tolist()
    assert forces.tolist() == [[2, 3, 4]] * 3


def test_a_restart_overrides_what_came_before(tmp_path):
    log(tmp_path, "0/force.dat", "2 0 0 0 0 0 0 0 0")
    log(tmp_path, "1/force.dat", "4 0 0 0 0 0 0 0 0", TIMES[1:])
    assert logged(tmp_path, "body", TIMES)[1][:, 0].tolist() == [1, 2, 2]


@pytest.mark.parametrize(
    "entries", ["patches (body fin); rhoInf 1;", "patches (body); rhoInf 1; pRef 5;"]
)
def test_a_log_of_some_other_force_is_not_used(tmp_path, entries):
    log(tmp_path, "0/force.dat", "1 1 1 1 1 1 0 0 0", entries=entries)
    assert logged(tmp_path, "body", TIMES) is None


def test_a_log_that_covers_part_of_the_run_is_not_used(tmp_path):
    log(tmp_path, "0/force.dat", "1 1 1 1 1 1 0 0 0")
    assert logged(tmp_path, "body", np.arange(1.0, 10.0)) is None
