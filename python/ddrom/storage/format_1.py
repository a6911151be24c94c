"""Turns the tree of a format-1 file into that of format 2."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ddrom._arrays import Floats
from ddrom.case.schemes import Schemes
from ddrom.fv.mesh import Mesh
from ddrom.reduction.bases import Reduced
from ddrom.reduction.budget import MemoryPlan
from ddrom.reduction.build import Discretisation
from ddrom.reduction.frozen import FrozenSchemes
from ddrom.system.forms import Form
from ddrom.terms.outputs import flows_and_averages
from ddrom.terms.projection import Projection

Tree: TypeAlias = dict[str, Any]

_MOVING, _PRESSURE = ["U", "supremizer"], ["p", "p:lifts"]
_VELOCITY = [*_MOVING, "U:lifts"]
_MOMENTUM = {"name": "momentum", "tests": _MOVING}
_POISSON = {"name": "pressure Poisson", "tests": _PRESSURE, "gradient": True, "formulation": "ppe"}
_CONTINUITY = {"name": "continuity", "tests": ["p"], "formulation": "sup"}


def _inputs(reduced: Tree, mesh: Mesh) -> list[Tree]:
    inputs: list[Tree] = []
    lifts = [*reduced["modes"]["velocity_lift"], *reduced["modes"]["pressure_lift"]]
    for old, lift in zip(reduced["inputs"], lifts, strict=True):
        field, patch = old["field"], old["patch"]
        index = sum((each["field"], each["patch"]) == (field, patch) for each in inputs)
        sizes, areas = (
            np.linalg.norm(x, axis=1) for x in (lift[mesh.nodes(patch)], mesh.areas(patch))
        )
        name = f"{patch}.{field}" + f"[{index}]" * (index > 0)
        inputs.append(
            old
            | {"name": name, "speed_power": 1 if field == "U" else 2, "rms": old["size"]}
            | {"mean": old["mean"].tolist(), "magnitude": float(sizes @ areas / areas.sum())}
        )
    return [*inputs, {"name": "nu", "field": "U", "speed_power": 1}]


def _run(old: Tree, names: list[str]) -> Tree:
    heads = zip(names, (old["boundary"] - old["inputs"]).T, strict=False)
    histories = [*old["inputs"].T.copy(), np.full(len(old["times"]), float(old["nu"]))]
    return old | {
        "coefficients": {"U": old["a"], "p": old["b"], "supremizer": old["supremizer"]},
        "energies": {"U": old["velocity_energy"], "p": old["pressure_energy"]},
        "inputs": dict(zip(names, histories, strict=True)),
        "heads": {name: head for name, head in heads if head.any()},
        "prescriptions": {names[law["column"]]: law for law in old["laws"]},
    }


def _reduced(old: Tree, operators: Tree | None, mesh: Mesh) -> Tree:
    """A model has no `operators`, and no more use for what they hold."""
    modes, inputs, operators = old["modes"], _inputs(old, mesh), operators or {}

    def basis(name: str, key: str) -> Tree:
        lifts = modes.get(f"{key}_lift", modes[key][:0])
        traces = operators.get(f"{key}_carried", np.zeros((len(lifts), len(modes[key]))))
        return {
            "modes": modes[key],
            "eigenvalues": old["eigenvalues"][name],
            "lifts": lifts,
            "traces": traces,
        }

    keys = {"U": "velocity", "supremizer": "supremizer", "p": "pressure"}
    runs = [_run(run, [each["name"] for each in inputs]) for run in old["runs"]]
    return old | {
        "bases": {name: basis(name, key) for name, key in keys.items()},
        "companions": modes["companions"],
        "training": old | {"runs": runs, "inputs": inputs},
        "uniform_pressure": operators.get("level", np.zeros(len(modes["pressure"]))),
    }


def _form_maker(bases: Tree) -> Callable[..., Tree]:
    lengths = {name: len(basis["modes"]) for name, basis in bases.items()}
    for name in ("U", "p"):
        lengths |= dict.fromkeys((f"{name}:lifts", f"{name}:inputs"), len(bases[name]["lifts"]))

    def form(
        term: str, equation: Tree, factor: list[str], operand: list[str], sign: int, values: Floats
    ) -> Tree:
        parts = (*equation.get("tests", ()), *factor, *operand)
        own = {
            "term": term,
            "equation": equation,
            "factor": factor,
            "operand": operand,
            "sign": sign,
        }
        return own | {
            "rate": "rate" in term,
            "values": values if values.ndim == 3 else values[:, None],
            "sizes": {part: lengths.get(part, 1) for part in parts},
        }

    return form


def _forces(old: Tree, form: Callable[..., Tree]) -> list[Tree]:
    def rows(key: str) -> Floats:
        return np.concatenate([each[key] for each in old.values()])

    if not old:
        return []
    pressure, viscous = {"name": "pressure force"}, {"name": "viscous force"}
    return [
        form("pressure force", pressure, ["1"], _PRESSURE, 1, rows("pressure")),
        form("viscous force", viscous, ["nu"], _VELOCITY, 1, rows("viscous")),
        *[form("eddy force", viscous, ["U"], _VELOCITY, 1, rows("eddy"))] * bool(rows("eddy").size),
    ]


def _terms(old: Tree, reduced: Tree, form: Callable[..., Tree]) -> list[Tree]:
    """Format 1 has each term's rows of momentum and of the Poisson equation in one array."""
    modes, moving = len(reduced["bases"]["U"]["modes"]), old["continuity"].shape[1]
    paper = reduced["kind"] == "paper"
    forms = [
        form("divergence of U", _CONTINUITY, ["1"], ["U"], -paper, old["continuity"][:, :modes]),
        form(
            "divergence of supremizer",
            _CONTINUITY,
            ["1"],
            ["supremizer"],
            -1,
            old["continuity"][:, modes:],
        ),
        form(
            "dynamic head",
            {"name": "total pressure", "tests": ["p:inputs"]},
            _VELOCITY,
            _VELOCITY,
            -1,
            old["head"],
        ),
    ]
    for term, factor, operand, sign, values, in_the_papers_poisson in (
        ("rate of U", ["1"], _MOVING, 1, old["mass"][:, :moving], False),
        ("laplacian of U", ["nu"], _VELOCITY, 1, old["laplacian"], False),
        ("transposed stress", ["nu"], _VELOCITY, 1, old["transposed"], False),
        ("pressure gradient", ["1"], _PRESSURE, -1, old["pressure"], True),
        ("convection of U", _MOVING, _VELOCITY, -1, old["convection"], True),
        *[("eddy stress", ["U"], _VELOCITY, 1, old["eddy"], False)] * bool(old["eddy"].size),
    ):
        forms.append(form(term, _MOMENTUM, factor, operand, sign, values[:moving]))
        if in_the_papers_poisson or not paper:
            forms.append(form(term, _POISSON, factor, operand, sign, values[moving:]))
    if not paper:
        return forms
    patches = [
        each["patch"] for each in reduced["training"]["inputs"][: len(old["penalty_matrix"])]
    ]
    for patch in dict.fromkeys(patches):
        matrix = old["penalty_matrix"][patches.index(patch)]
        forms.append(form(f"penalty on {patch}", _MOMENTUM, ["penalty"], _MOVING, -1, matrix))
    return [
        *forms,
        form("penalty's target", _MOMENTUM, ["penalty"], ["U:inputs"], 1, old["penalty_vector"].T),
        form("inflow rate", _POISSON, ["1"], ["U:inputs"], 1, old["mass"][moving:, moving:]),
        form("boundary vorticity", _POISSON, ["nu"], _VELOCITY, 1, old["laplacian"][moving:]),
    ]


def _system(old: Tree, reduced: Tree, outputs: list[Tree]) -> Tree:
    counts = {name: len(basis["modes"]) for name, basis in reduced["bases"].items()}
    moving, multipliers = counts["U"] + counts["supremizer"], old["layout"]["multipliers"]
    holds_level = int(
        multipliers and old["system"]["linear"][moving : moving + counts["p"], -1].any()
    )
    unknowns = {
        "modes": counts,
        "inputs": [each["name"] for each in reduced["training"]["inputs"]],
        "multipliers": {"flow rates": multipliers - holds_level, "pressure level": holds_level},
    }
    lifts = {"U": old["velocity_weights"][moving:], "p": old["pressure_weights"][counts["p"] :]}
    own = {"unknowns": unknowns, "operators": old["system"], "lifts": lifts, "outputs": outputs}
    return old | own | {"patches": list(reduced["forces"])}


def migrated(tree: Tree, mesh: Mesh) -> Tree:
    """Keys that format 2 does not know stay in the tree, unread."""
    reduced = _reduced(tree["reduced"], tree["operators"], mesh)
    form = _form_maker(reduced["bases"])
    forces, tree = _forces(reduced["forces"], form), tree | {"reduced": reduced}
    if dynamics := tree["dynamics"]:
        return tree | dynamics | {"system": _system(dynamics["equations"], reduced, forces)}
    return tree | {"forms": _terms(tree["operators"], reduced, form) + forces}


def lacking_outputs(reduced: Reduced, mesh: Mesh) -> tuple[Form, ...]:
    """Those that follow from what the file has. Moments do not: it lacks the gradient scheme."""
    plain = Discretisation(mesh, {"U": FrozenSchemes(mesh, Schemes())}, {}, MemoryPlan(0, 1, 1))
    projection = Projection(reduced, (), flows_and_averages(reduced), plain)
    return tuple(projection.forms(reduced.counts, lambda *_: True))
