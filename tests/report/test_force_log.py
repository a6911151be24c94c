import os

import numpy as np
import pytest

import ddrom
from ddrom.case.case import window_of
from ddrom.report.force_log import is_logged, logged
from ddrom.report.solver_forces import integrated
from tests.openfoam import run, write
from tests.released import tiny

TIMES = np.array([1.0, 2.0, 3.0])


def log(root, name, line, times=TIMES, entries="patches (body); rhoInf 2;", tail=""):
    write(root, "system/controlDict", f"functions {{ loads {{ type forces; {entries} }} }}")
    path = root / "postProcessing/loads" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("# Time total\n" + "".join(f"{time}\t{line}\n" for time in times) + tail)
    return path


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("0/force.dat", "(4 6 8) (3 4 5) (1 2 3)"),
        ("0/force.dat", "4 6 8 3 4 5 1 2 3"),
        ("0/force.dat", "(14 16 18) (3 4 5) (1 2 3) (10 10 10)"),
        ("0/movingForces.dat", "(9 9 9) ((3 4 5) (1 2 3)) ((7 7 7) (7 7 7))"),
        ("0/forces.dat", "((3 4 5) (1 2 3) (9 9 9)) ((7 7 7) (7 7 7) (0 0 0))"),
        ("0/forces.dat", "((3 4 5) (1 2 3)) ((7 7 7) (7 7 7))"),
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


def test_a_run_from_the_start_overrides_the_restarts_of_an_older_run(tmp_path):
    os.utime(log(tmp_path, "1/force.dat", "4 0 0 0 0 0 0 0 0", TIMES[1:]), (1, 1))
    os.utime(log(tmp_path, "0/force_0.dat", "6 0 0 0 0 0 0 0 0"), (2, 2))
    log(tmp_path, "0/force.dat", "2 0 0 0 0 0 0 0 0")
    assert logged(tmp_path, "body", TIMES)[1][:, 0].tolist() == [3, 3, 3]


@pytest.mark.parametrize("name", ["forceBin", "forceBin_0", "forces_bins", "moment", "forceCoeffs"])
def test_other_files_are_not_the_force(tmp_path, name):
    log(tmp_path, "0/force.dat", "2 0 0 0 0 0 0 0 0")
    log(tmp_path, f"0/{name}.dat", "8 " * 18)
    assert logged(tmp_path, "body", TIMES)[1][:, 0].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("entries", "used"),
    [
        ("binData { nBin 2; direction (1 0 0); cumulative no; } porosity yes;", True),
        ("pName p; UName U; rhoName rhoInf; outputControl timeStep; pRef 0.0;", True),
        ("directForceDensity no; region region0; magUInf 3; timeStart 1;", True),
        ("origin (1 2 3); e1 (1 0 0); e3 (0 0 1);", True),
        ("coordinateSystem { type cartesian; origin (1 2 3); rotation { type none; } }", True),
        ("coordinateSystem { origin (0 0 0); rotation { type axes; e1 (0 1 0); } }", False),
        ("coordinateSystem { type cylindrical; }", False),
        ("coordinateSystem named;", False),
        ("origin (0 0 0); e1 (1 0 0); e2 (0 0 1);", False),
        ("pRef 5;", False),
        ("p pMean;", False),
        ("UName UMean;", False),
        ("rho rhok;", False),
        ("phase water;", False),
        ("directForceDensity yes;", False),
        ("region solid;", False),
        ("enabled no;", False),
        ("patches (body fin);", False),
        ("rhoInf $unknown;", False),
        ("smoothing 3;", False),
    ],
)
def test_only_a_log_of_the_plain_force_is_used(tmp_path, entries, used):
    log(
        tmp_path, "0/force.dat", "1 1 1 1 1 1 0 0 0", entries=f"patches (body); rhoInf 1; {entries}"
    )
    assert is_logged(tmp_path, "body") == (logged(tmp_path, "body", TIMES) is not None) == used


@pytest.mark.parametrize(
    ("entry", "used"),
    [
        ("patch body", True),
        ("patches 1(body)", True),
        ('patches ("bod.*")', True),
        ("patches (hull absent)", True),
        ('patches ("hu.*" body)', True),
        ('patches ("(body|wall)")', True),
        ("patches (wall)", False),
        ('patches ("b.*")', False),
        ("patches (bow)", False),
    ],
)
def test_patterns_and_groups_select_as_in_the_solver(tmp_path, entry, used):
    patches = """3(body { type wall; inGroups (hull); nFaces 1; startFace 0; }
        bow { type wall; nFaces 1; startFace 1; } inlet { type patch; nFaces 1; startFace 2; })"""
    write(tmp_path, "constant/polyMesh/boundary", patches, "polyBoundaryMesh")
    log(tmp_path, "0/force.dat", "1 1 1 1 1 1 0 0 0", entries=f"{entry}; rhoInf 1;")
    assert is_logged(tmp_path, "body") == used


@pytest.mark.parametrize(
    ("declaration", "folder"),
    [
        ("loads { type forces; patches (body); rhoInf 2; }", "postProcessing/loads"),
        ("loads { type forces; patches (body); rhoInf 2; }", "loads"),
        (
            "#includeFunc forcesIncompressible(name=f, patches=(body), rhoInf=2, CofR=(0 0 0))",
            "postProcessing/f",
        ),
    ],
)
def test_the_places_of_the_other_forks(tmp_path, declaration, folder):
    path = log(tmp_path, "0/forces.dat", "((3 4 5) (1 2 3)) ((7 7 7) (7 7 7))")
    path.parents[1].rename(tmp_path / folder)
    write(tmp_path, "system/controlDict", "application foamRun;")
    write(tmp_path, "system/functions", declaration)
    assert logged(tmp_path, "body", TIMES)[1].tolist() == [[2, 3, 4]] * 3


@pytest.mark.openfoam
def test_a_real_log_with_bins_porosity_and_a_rerun_is_the_force_of_the_snapshots(tmp_path):
    root = tiny.channel(tmp_path)
    write(
        root,
        "system/controlDict",
        """application pimpleFoam; startFrom startTime; startTime 0; stopAt endTime; endTime 2;
        deltaT 1; writeControl timeStep; writeInterval 1; writePrecision 12;
        functions { loads { type forces; libs ("libforces.so"); patches ("fl.*"); rho rhoInf;
        rhoInf 1000; CofR (0 0 0); porosity yes;
        binData { nBin 3; direction (1 0 0); cumulative yes; } } }""",
    )
    for _ in range(2):
        run(root, "pimpleFoam", "-postProcess", "-time", "0.05:0.3")
    case = ddrom.Case(root, end=0.3)
    times, forces = logged(root, "floor", case.times)
    assert times == pytest.approx(case.times)
    assert forces == pytest.approx(integrated(window_of(case), 6, case.nu)[1]["floor"], abs=1e-9)


def test_a_log_that_covers_part_of_the_run_is_not_used(tmp_path):
    log(tmp_path, "0/force.dat", "1 1 1 1 1 1 0 0 0")
    assert logged(tmp_path, "body", np.arange(1.0, 10.0)) is None
