"""The paper's closures: their regressions, their constraints and their exact terms."""

import numpy as np
import pytest

import ddrom
from ddrom.closures.paper import Regression
from ddrom.closures.recipes import EXACT, RECIPES, TERMS, names_for
from ddrom.system.operators import Operators, bilinear
from ddrom.system.unknowns import Unknowns

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
UNKNOWNS = Unknowns({"U": 4, "supremizer": 2, "p": 3}, ("inlet.U", "nu"), {})
PLACES = {"": [], "a": [0, 1, 2, 3], "b": [6, 7, 8], "ab": [0, 1, 2, 3, 6, 7, 8]}


def value(term, states):
    return states @ term.linear.T + bilinear(term.quadratic, states, states)


def planted(part, rng, constrained):
    rows, linear, quadratic = (PLACES[each] for each in (part.rows, part.linear, part.quadratic))
    matrix = rng.normal(size=(len(rows), len(linear)))
    tensor = rng.normal(size=(len(rows), len(quadratic), len(quadratic)))
    if constrained:
        matrix, tensor = matrix - matrix.T - matrix @ matrix.T, tensor - tensor.transpose(2, 1, 0)
    term = Operators.zero(UNKNOWNS.size)
    term.linear[np.ix_(rows, linear)] = matrix
    term.quadratic[np.ix_(rows, quadratic, quadratic)] = tensor
    return term


@pytest.mark.parametrize("name", RECIPES)
def test_each_fit_recovers_a_planted_term(name):
    rng, recipe = np.random.default_rng(0), RECIPES[name]
    states, unseen = rng.normal(size=(2, 200, UNKNOWNS.size))
    terms = [planted(part, rng, recipe.constrained) for part in recipe.parts]
    regression = Regression(recipe, UNKNOWNS, states, [value(term, states) for term in terms])
    found = value(regression.term(regression.full_rank), unseen)
    assert found == pytest.approx(sum(value(term, unseen) for term in terms), abs=1e-9)


@pytest.mark.parametrize("rank", [1, 4, 9, 14])
def test_the_constraints_hold_to_round_off(rank):
    rng = np.random.default_rng(rank)
    states, targets = rng.normal(size=(2, 60, UNKNOWNS.size))
    states *= np.geomspace(1, 1e-4, UNKNOWNS.size)
    term = Regression(RECIPES["velocity-constrained"], UNKNOWNS, states, [targets]).term(rank)
    x = rng.normal(size=(500, UNKNOWNS.size))
    size = np.abs(term.linear).max() + np.abs(term.quadratic).max()
    assert np.abs(np.sum(x * bilinear(term.quadratic, x, x), axis=1)).max() < 1e-13 * size
    assert np.linalg.eigvalsh(term.linear + term.linear.T).max() < 1e-14 * size


def test_no_feasible_term_fits_better_than_the_constrained_one():
    rng, recipe = np.random.default_rng(1), RECIPES["velocity-constrained"]
    states = rng.normal(size=(80, UNKNOWNS.size))
    targets = value(planted(recipe.parts[0], rng, False), states)
    best = Regression(recipe, UNKNOWNS, states, [targets]).term(14)
    least = np.linalg.norm(value(best, states) - targets)
    for _ in range(100):
        rival = best.plus(planted(recipe.parts[0], rng, True), 1e-2)
        assert np.linalg.norm(value(rival, states) - targets) > least


class Spy:
    def fit(self, training):
        self.training = training
        return ddrom.Term()


@pytest.mark.parametrize("term", TERMS)
def test_an_exact_term_is_zero_when_no_mode_is_left_out(paper, term):
    for modes, vanishes in ((12, True), (4, False)):
        paper.model(modes, formulation=TERMS[term][0], closure=(spy := Spy()), train=(82, 85))
        assert spy.training.exact(term).any() != vanishes


def test_the_exact_velocity_term_is_the_difference_of_two_convections(paper):
    paper.model(3, closure=(spy := Spy()))
    a, tensor = paper.coefficients["U"][5], paper.operators["C"]
    expected = tensor[:3, :3, :3] @ a[:3] @ a[:3] - tensor[:3, :12, :12] @ a @ a
    assert spy.training.exact("velocity")[5] == pytest.approx(np.r_[expected, 0, 0, 0])


def mean_errors(paper, case, closure, **options):
    errors = paper.model(3, closure=closure, scheme="euler", **options).solve().errors(case)
    return errors.velocity.mean(), errors.pressure.mean()


def test_a_pressure_closure_leaves_velocity_alone(paper, early):
    none, fitted = (mean_errors(paper, early, closure) for closure in ("none", "poisson-full"))
    assert fitted[0] == pytest.approx(none[0], rel=0.02)


def test_the_exact_poisson_terms_give_the_pressure_of_the_whole_equation(paper, early):
    run = paper.model(3, closure=["exact-laplacian", "exact-convection"]).solve(82.8 + 1e-6)
    ops, a, b = paper.operators, paper.coefficients["U"][0], paper.coefficients["p"][0]
    rest = ops["G"][:3, :12, :12] @ a @ a + ops["D"][:3, 3:] @ b[3:]
    rest -= early.nu * ops["N"][:3, :3] @ a[:3]
    assert run.b[-1] == pytest.approx(np.linalg.solve(ops["D"][:3, :3], -rest), abs=1e-4)


def test_the_chosen_rank_has_the_least_trajectory_error(paper, early):
    errors = [mean_errors(paper, early, "velocity", rank=rank)[0] for rank in range(1, 6)]
    assert mean_errors(paper, early, "velocity")[0] <= 1.001 * min(errors)


@pytest.mark.parametrize("formulation", ["ppe", "sup"])
def test_every_closure_runs(paper, formulation):
    for name in names_for(formulation):
        model = paper.model(3, formulation=formulation, closure=name, train=(82, 90))
        assert np.isfinite(model.solve(90).b).all()
        assert (name in model.summary.ranks) != (name in EXACT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closure": "gradient"}, "does not fit formulation 'ppe'; the choices .*'joint'"),
        ({"closure": "magic"}, "closure is 'magic'; the choices are 'auto'"),
        ({"closure": ["laplacian", "poisson"]}, "both correct the laplacian term.*'poisson-full'"),
        ({"closure": ["velocity", "residual"]}, "stands alone"),
        ({"closure": "velocity", "train": (83, 83.7)}, "holds 2 snapshot.*from 82.8 to 107.6"),
        ({"closure": "velocity", "rank": 99}, "whole number from 1 to 9"),
        ({"closure": "none", "rank": 2}, "rank is for the paper's closures"),
        ({"formulation": "simple"}, "the choices are 'ppe', 'sup'"),
        ({"pressure_modes": 13}, "from 1 to 12"),
        (
            {"formulation": "sup", "supremizer_modes": 1},
            "3 pressure modes need as many supremizers",
        ),
    ],
)
def test_bad_requests_name_the_choices(paper, options, message):
    with pytest.raises(ValueError, match=message):
        paper.model(3, **options)
