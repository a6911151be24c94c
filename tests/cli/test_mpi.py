import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ddrom
from tests.cli.conftest import call
from tests.cli.test_main import ENVIRONMENT
from tests.openfoam import write
from tests.reading import sector

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
pytestmark = pytest.mark.skipif(MPIEXEC is None, reason="MPI is not installed")


def on_two_ranks(*words):
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "ddrom", *map(str, words)]
    return subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=300)


@pytest.mark.openfoam
def test_two_ranks_build_the_serial_model_and_print_it_once(tmp_path):
    flags = (sector.decompose(sector.solve(tmp_path / "sector")), "--modes", 2, "--closure", "none")
    write(flags[0], "system/fvConstraints", "limit { type limitMag; }")
    done = on_two_ranks("build", *flags)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Wrote model.h5") == done.stderr.count("limitMag") == 1
    serial = call("build", *flags, "-o", "serial.h5", "--json").data["summary"]
    assert ddrom.load("model.h5").summary.error == pytest.approx(serial["error"], rel=1e-5)


def test_other_commands_refuse_once():
    done = on_two_ranks("run", "model.h5")
    assert done.returncode == 1
    assert (
        done.stderr == "ddrom: error: only `ddrom build` runs under MPI; start `run` without it\n"
    )
