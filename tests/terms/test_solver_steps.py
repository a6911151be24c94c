"""Each term, as it is projected and assembled, against a step of the solver that has it."""

import numpy as np
import pytest

import ddrom
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.fv.reconstruction import Reconstruction
from tests import shapes
from tests.fv.test_against_openfoam import initial_rate
from tests.inside import mesh_of
from tests.openfoam import run, write

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")]

_TIMES = np.arange(10.0)
_FORMULAS = {
    "U": lambda x, y, z, t: (
        np.sin(5 * y + x + t) + 0.3 + np.sin(t * x * y),
        np.cos(4 * x + t * y) * (y - 0.4),
        np.sin(x + 3 * z + y - t),
    ),
    "p": lambda x, y, z, t: np.sin(3 * x + 0.2 + t * z) * np.cos(4 * y + t) + z * x,
    "T": lambda x, y, z, t: 300 + 9 * np.sin(2 * x + t * y) * np.cos(3 * z - t),
}
_ZONE = "selectionMode cellZone; cellZone zone;"
_SEMI = "type vectorSemiImplicitSource; injectionRateSuSp { U ((1 -2 3) -0.7); }"
SOURCES = {
    "porosity": (
        "fvOptions",
        f"""type explicitPorositySource; explicitPorositySourceCoeffs {{ {_ZONE}
        type DarcyForchheimer; d (900 -2 300); f (4 1 7);
        coordinateSystem {{ origin (0 0 0); e1 (1 1 0); e2 (0 1 1); }} }}""",
    ),
    "absolute": ("fvOptions", f"{_SEMI} {_ZONE} volumeMode absolute;"),
    "specific": ("fvOptions", f"{_SEMI} selectionMode cellSet; cellSet box; volumeMode specific;"),
    "rotation": (
        "MRFProperties",
        "cellZone zone; origin (3 0 1); axis (1 2 2); omega 4; nonRotatingPatches ();",
    ),
}


def synthetic(root, solver="pimpleFoam"):
    """Snapshots that solve nothing, but from which the solver can take a step."""
    types = {name: {"inlet": "fixedValue", "top": "slip"} for name in ("U", "p", "T", "p_rgh")}
    formulas, mesh = dict(_FORMULAS), shapes.warped()
    if solver.startswith("buoyant"):
        formulas |= {"p_rgh": formulas["p"], "alphat": lambda x, y, z, t: 0.0}
        # Debian's build gets `reconstruct` wrong unless the faces lie along the axes.
        mesh = shapes.box(5, 4, 4, lambda points: points ** [1.3, 0.8, 1.2])
    shapes.write_flow(root, mesh, _TIMES, formulas, types, 0.002, div="bounded Gauss linear")
    append(root, "system/fvSchemes", "divSchemes { div(phi,T) bounded Gauss linear; }")
    append(root, "system/controlDict", f"application {solver};")
    write(
        root,
        "system/topoSetDict",
        """actions ({ name box; type cellSet; action new; source boxToCell;
            box (0.2 0.25 0.25) (0.8 0.75 0.75); }
        { name zone; type cellZoneSet; action new; source setToCellZone; set box; });""",
    )
    run(root, "topoSet", "-constant")


def append(root, name, text):
    (root / name).write_text(f"{(root / name).read_text()}\n{text}\n")


def assert_rates_agree(root, solver, name, steps=1):
    """With a mode for each snapshot, the reduced rate is the projection of the solver's."""
    case, count = ddrom.Case(root, start=0, end=_TIMES[-1]), len(_TIMES)
    model = ddrom.reduce(case, modes=count).model(count, closure="none")
    assert not [warning for warning in model.summary.warnings if "do not hold" in warning]
    system, reduced = model._fitted.system, model._fitted.reduced
    state = system.states(reduced.training.runs[0])[:1]
    ours = -system.operators.residual(state, 0 * state)[0, system.unknowns[name]]
    modes = reduced.bases[name].modes
    rate = np.zeros(modes.shape[1:])
    rate[: mesh_of(case).n_cells] = initial_rate(root, solver, name, steps).reshape(
        mesh_of(case).n_cells, -1
    )
    theirs = products.inner(mesh_of(case), rate[None], modes)[0]
    assert np.abs(ours - theirs).max() <= 1e-7 * np.abs(theirs).max()
    return model


@pytest.mark.parametrize("source", SOURCES)
def test_a_momentum_source(tmp_path, source):
    synthetic(tmp_path)
    file, entries = SOURCES[source]
    write(tmp_path, f"constant/{file}", f"body {{ {entries} }}")
    model = assert_rates_agree(tmp_path, "pimpleFoam", "U")
    assert any(name.startswith("body.") for name in model.parameters)


@pytest.mark.parametrize("name", ["U", "T"])
def test_buoyancy_and_heat(tmp_path, name):
    synthetic(tmp_path, solver := "buoyantBoussinesqPimpleFoam")
    append(tmp_path, "constant/transportProperties", "beta 0.02; TRef 290; Pr 0.1; Prt 0.8;")
    for file, kind, entries in (
        ("g", "Vector", "dimensions [0 1 -2 0 0 0 0]; value (1 -9 2);"),
        ("hRef", "Scalar", "dimensions [0 1 0 0 0 0 0]; value 0.4;"),
    ):
        write(tmp_path, f"constant/{file}", entries, f"uniformDimensioned{kind}Field")
    heater = "type scalarSemiImplicitSource; injectionRateSuSp { T (5 0); } volumeMode absolute;"
    write(tmp_path, "constant/fvOptions", f"heater {{ {heater} {_ZONE} }}")
    assert_rates_agree(tmp_path, solver, name)


def test_a_scalar_of_a_function_object(tmp_path):
    synthetic(tmp_path)
    entries = 'type scalarTransport; libs ("libsolverFunctionObjects.so"); field T; alphaD 20;'
    append(tmp_path, "system/controlDict", f"functions {{ dye {{ {entries} }} }}")
    # The solver writes before its function objects run, so their first step shows in the second.
    assert assert_rates_agree(tmp_path, "pimpleFoam", "T", steps=2).parameters["dye.alphaD"] == (
        20,
        20,
    )


@pytest.mark.parametrize("shape", shapes.SHAPES)
def test_a_uniform_vector_is_reconstructed_from_its_fluxes(shape):
    mesh = Mesh(shapes.SHAPES[shape]())
    vector = np.array([0.3, -1.2, 0.7 * (shape == "3-D")])
    found = Reconstruction(mesh)(mesh.core.area @ vector[:, None])
    assert np.abs(found - vector).max() < 1e-12
