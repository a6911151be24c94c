import numpy as np
import pytest

import ddrom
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


@pytest.mark.parametrize("threads", [1, 2, 16])
def test_every_plan_fits_its_room_and_the_fastest_is_reached(threads):
    least, most = MILLION.need(MILLION.frugal), MILLION.need(MILLION.fastest(threads))
    for room in np.linspace(least, most, 30).astype(int):
        plan = MILLION.plan_within(room, threads)
        assert MILLION.need(plan) <= room
        assert 1 <= plan.threads <= min(threads, plan.group)
    assert plan == MILLION.fastest(threads)


def test_a_million_cells_keep_their_full_speed_in_4_gb():
    assert MILLION.plan_within(parse_memory("3.75GB"), 1) == MILLION.fastest(1)


@pytest.mark.parametrize(("held", "room"), [(0.0, 5e9), (1e9, 4e9), (9e9, 5e9)])
def test_what_the_process_holds_counts_unless_it_is_past_the_budget(monkeypatch, held, room):
    monkeypatch.setattr(budget, "resident_memory", lambda: int(held) + MILLION.mesh_bytes // 2)
    assert room_for(MILLION, "5GB") == room


def test_the_least_memory_still_reads_many_snapshots_at_a_time():
    cylinder = Workload(12_000, 23_500, 11_644, 5001, 50, 1, False)
    plan = cylinder.plan_within(0, 2)
    assert cylinder.need(plan) == cylinder.need(cylinder.frugal)
    assert plan.block_bytes >= 32 * cylinder.frugal.block_bytes
