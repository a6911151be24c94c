"""Uncorrected models against exact solutions."""

import numpy as np
import pytest

import ddrom
from tests import flows

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
VARIANTS = pytest.mark.parametrize(
    ("operators", "formulation"),
    [("consistent", "ppe"), ("consistent", "sup"), ("paper", "ppe"), ("paper", "sup")],
)


def uncorrected(root, operators="consistent", formulation="ppe", **options):
    reduction = ddrom.reduce(ddrom.Case(root), operators=operators)
    return reduction.model(formulation=formulation, closure="none", **options)


@VARIANTS
def test_taylor_green_is_reproduced_to_second_order_in_space(tmp_path, operators, formulation):
    errors = []
    for cells in (12, 24):
        model = uncorrected(
            flows.taylor_green(tmp_path / str(cells), cells), operators, formulation
        )
        later = ddrom.Case(flows.taylor_green(tmp_path / f"later{cells}", cells, times=[5]))
        found = model.solve(5, dt=0.005).errors(later)
        errors.append(np.r_[found.velocity, found.pressure])
    assert (errors[1] < [0.003, 0.03]).all()
    assert (np.log2(errors[0] / errors[1]) > 1.8).all()


def test_taylor_green_decays_as_it_should_at_another_viscosity(tmp_path):
    run = uncorrected(flows.taylor_green(tmp_path, 24)).solve(2.1, nu=0.03)
    assert run.a[-1, 0] / run.a[0, 0] == pytest.approx(flows.taylor_green_decay(0.03, 2), rel=3e-3)


@pytest.mark.parametrize("formulation", ["ppe", "sup"])
def test_a_closed_domain_keeps_its_pressure_level(tmp_path, formulation):
    root = flows.taylor_green(tmp_path, 24, level=50.0)
    pressure = (
        uncorrected(root, formulation=formulation, modes=1, pressure_modes=2).solve().field("p", 1)
    )
    assert pressure.cells == pytest.approx(ddrom.Case(root).field("p", 1).cells, abs=0.01)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("backward", 2)])
def test_the_order_in_time(consistent, scheme, order):
    model = consistent.model(5, closure="none", scheme=scheme)
    ends = [model.solve(84.8, dt=dt).a[-1] for dt in (0.02, 0.01, 0.005)]
    ratio = np.linalg.norm(ends[0] - ends[1]) / np.linalg.norm(ends[1] - ends[2])
    assert np.log2(ratio) == pytest.approx(order, abs=0.1)


TIMES = np.linspace(0.1, 4, 40)


@pytest.mark.parametrize(
    ("operators", "formulation"), [("consistent", "ppe"), ("consistent", "sup"), ("paper", "ppe")]
)
def test_a_new_inflow_gives_the_pressure_that_accelerates_it(tmp_path, operators, formulation):
    """This fixes the sign of the paper's L."""
    flows.plug(
        tmp_path, lambda t: 1 + 0.3 * np.sin(t - 0.1), lambda t: 0.3 * np.cos(t - 0.1), TIMES
    )
    model = uncorrected(tmp_path, operators, formulation)
    run = model.solve(2.1, inflow={"inlet": lambda t: 1 + 0.05 * (t - 0.1) ** 2})
    x = ddrom.Case(tmp_path).mesh.centres[:, 0]
    assert run.field("U", 2.1).cells[:, 0] == pytest.approx(1.2, rel=1e-3)
    assert run.field("p", 2.1).cells == pytest.approx(0.2 * (1 - x), rel=1e-2)


@pytest.mark.parametrize("formulation", ["ppe", "sup"])
def test_a_pressure_input_accelerates_the_flow(tmp_path, formulation):
    flows.plug(
        tmp_path, lambda t: 1 + np.sin(t - 0.1), lambda t: np.cos(t - 0.1), TIMES, "zeroGradient"
    )
    model = uncorrected(tmp_path, formulation=formulation)
    assert model.solve().errors(ddrom.Case(tmp_path)).velocity.max() < 2e-3
    pushed = model.solve(2.1, inflow={"inlet": 0.25})
    assert pushed.field("U", 2.1).cells[:, 0] == pytest.approx(1.5, rel=1e-3)
    assert pushed.field("p", 2.1).patches["inlet"] == pytest.approx(0.25)
