"""Decomposed cases, in one process and under MPI, against the whole case."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ddrom
from tests.cli.test_main import ENVIRONMENT
from tests.cli.test_mpi import MPIEXEC
from tests.inside import nodes_of
from tests.openfoam import run, write
from tests.reading import sector

pytestmark = [pytest.mark.openfoam, pytest.mark.skipif(not MPIEXEC, reason="MPI is not installed")]


def on_ranks(ranks, case, folder):
    folder.mkdir()
    command = [sys.executable, Path(__file__).with_name("on_ranks.py"), case, folder]
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return subprocess.run(
        launcher + command, env=ENVIRONMENT, capture_output=True, text=True, timeout=300
    )


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """The results on the whole case, and the case in four parts with nothing reconstructed."""
    root = tmp_path_factory.mktemp("ranks")
    case = sector.solve(root / "sector")
    done = on_ranks(1, case, root / "whole")
    assert done.returncode == 0, done.stderr
    return root / "whole", sector.keep_only_parts(sector.decompose(case))


def assert_same(found, expected):
    assert np.abs(found - expected).max(initial=0) <= 1e-8 * np.abs(expected).max(initial=0)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_give_the_serial_model(cases, tmp_path, ranks):
    whole, parts = cases
    done = on_ranks(ranks, parts, folder := tmp_path / "out")
    assert done.returncode == 0, done.stderr

    ours, theirs = (ddrom.load(each / "reduction.h5") for each in (folder, whole))
    for letter, array in theirs.operators.items():
        assert_same(ours.operators[letter], array)
    for name in ("U", "p", "supremizer", "nut"):
        assert_same(nodes_of(ours.mode(name, 1)), nodes_of(theirs.mode(name, 1)))
    ours, theirs = (ddrom.Case(each / "predicted") for each in (folder, whole))
    assert_same(nodes_of(ours.field("U", 0.2)), nodes_of(theirs.field("U", 0.2)))
    assert_same(*(case._window.one("phi", case._window.folders[-1]) for case in (ours, theirs)))

    (expected,), results = whole.glob("found-*"), list(folder.glob("found-*"))
    assert len(results) == ranks
    for path in results:
        assert np.loadtxt(path) == pytest.approx(np.loadtxt(expected), rel=1e-6)


def test_ranks_give_the_serial_operators_on_a_mesh_with_multigrid_levels(wake, tmp_path):
    case = sector.copy(wake, tmp_path / "wake")
    settings = "numberOfSubdomains 4; method simple; simpleCoeffs { n (2 2 1); delta 0.001; }"
    write(case, "system/decomposeParDict", settings)
    run(case, "decomposePar", "-time", "0:")
    done = on_ranks(2, case, tmp_path / "out")
    assert done.returncode == 0, done.stderr
    ours = ddrom.load(tmp_path / "out/reduction.h5").operators
    for letter, array in ddrom.reduce(ddrom.Case(wake), modes=6).operators.items():
        assert_same(ours[letter], array)


def test_a_failure_on_one_rank_ends_all_with_one_message(cases, tmp_path):
    damaged = sector.copy(cases[1], tmp_path / "damaged") / "processor3/0.1/p"
    damaged.write_bytes(damaged.read_bytes()[:950])
    done = on_ranks(3, damaged.parents[2], tmp_path / "out")
    assert done.returncode != 0
    assert done.stderr.count("CaseError: ") == 1
    assert "processor3/0.1/p" in done.stderr
