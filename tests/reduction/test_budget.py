import subprocess
import sys

import numpy as np
import pytest

import ddrom
from benchmarks.performance import synthetic
from ddrom.reduction import budget
from ddrom.reduction.budget import Workload, parse_memory, room_for
from tests import flows, shapes

MILLION = Workload(1_060_000, 3_030_000, 1_000_000, 300, 20, 0, False)


def test_the_least_memory_is_named_and_gives_the_same_operators(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, shapes.box(30, 30), count=200))
    with pytest.raises(ValueError, match=r"memory is '1MB', but .* need at least (\d+MB)") as error:
        ddrom.reduce(case, modes=5, memory="1MB")
    least = error.value.args[0].split("at least ")[1].split()[0]
    assert ddrom.reduce(case, modes=5, memory=least).eigenvalues["U"].shape == (5,)

    roomy = ddrom.reduce(case, modes=5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Workload, "plan_within", lambda load, *_: load.frugal)
        frugal = ddrom.reduce(case, modes=5)
    for letter, array in roomy.operators.items():
        assert frugal.operators[letter] == pytest.approx(
            array, abs=1e-8 * np.abs(array).max(initial=1)
        )


@pytest.mark.parametrize("memory", ["lots", "-1GB", "4 GBs", True])
def test_a_memory_that_is_no_size_is_refused(early, memory):
    with pytest.raises(ValueError, match='give a size such as "4GB"'):
        ddrom.reduce(early, memory=memory)


PEAK = """
import sys, ddrom, scipy.linalg, scipy.sparse.linalg
from ddrom._machine import resident_memory
case, before = ddrom.Case(sys.argv[1]), resident_memory()
try:
    ddrom.reduce(case, modes=12, memory="1MB")
except ValueError as error:
    least = 1e6 * float(str(error).split("at least ")[1].split("MB")[0])
budget = before + least + float(sys.argv[2])
ddrom.reduce(case, modes=12, memory=str(budget)).operators["C"]
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(before, budget, 1024 * int(peak.split()[1]))
"""


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Its velocity takes 75 MB."""
    synthetic.write_case(root := tmp_path_factory.mktemp("large"), 30, 100)
    return root


@pytest.mark.parametrize("extra", [0, 40e6, 120e6])
def test_a_process_stays_within_its_budget_and_uses_much_of_it(large, extra):
    command = [sys.executable, "-c", PEAK, large, str(extra)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    before, budget, peak = map(float, printed.split())
    assert 0.5 * (budget - before) < peak - before < budget - before


def test_a_million_cells_keep_their_full_speed_in_4_gb():
    assert MILLION.need(MILLION.fastest(1)) < parse_memory("3.9GB")


@pytest.mark.parametrize(("held", "room"), [(0.0, 5e9), (1e9, 4e9), (9e9, 5e9)])
def test_what_the_process_holds_counts_unless_it_is_past_the_budget(monkeypatch, held, room):
    monkeypatch.setattr(budget, "resident_memory", lambda: int(held) + MILLION.mesh_bytes // 2)
    assert room_for(MILLION, "5GB") == room


def test_the_least_memory_still_reads_many_snapshots_at_a_time():
    cylinder = Workload(12_000, 23_500, 11_644, 5001, 50, 1, False)
    plan = cylinder.plan_within(0, 2)
    assert cylinder.need(plan) == cylinder.need(cylinder.frugal)
    assert plan.block_bytes >= 32 * cylinder.frugal.block_bytes
