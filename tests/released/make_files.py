"""Made the files in `format-1/` that have a `.npz` beside them. A record: do not run it again.

It needs OpenFOAM (it had v1912) and the ddrom of commit 42e217f:

    python -m tests.released.make_files /tmp/cases
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import ddrom

from . import observations
from .tiny import write

WALL, FREE = "type noSlip;", "type zeroGradient;"
STEADY = "type fixedValue; value uniform (1 0 0);"
SINE = """type uniformFixedValue;
    uniformValue { type sine; frequency 0.5; amplitude 0.3; scale (1 0.5 0); level (1 0 0); }"""
TABLE = "type uniformFixedValue; uniformValue table ((0 (1 0 0)) (2 (1.5 0 0)) (6 (0.8 0 0)));"
TOTAL = "type uniformTotalPressure; p0 table ((0 4) (2 5) (6 4.2)); value uniform 4;"


def fixed(value):
    return f"type fixedValue; value uniform {value};"


def field(root, name, dimensions, value, inlet, outlet, floor, top):
    write(
        root / "0" / name,
        f"""dimensions [0 {dimensions} 0 0 0 0]; internalField uniform {value};
        boundaryField {{ inlet {{ {inlet} }} outlet {{ {outlet} }} floor {{ {floor} }}
        top {{ {top} }} sides {{ type empty; }} }}""",
        "volVectorField" if name == "U" else "volScalarField",
    )


def solve(root, velocity, pressure=None, nu=0.02, turbulent=False, start=0.5):
    """A widening, graded channel of 40 cells. Conditions are for inlet, outlet, floor and top."""
    write(
        root / "system/blockMeshDict",
        """vertices ((0 0 0) (2 -0.4 0) (2 1 0) (0 1 0) (0 0 0.1) (2 -0.4 0.1) (2 1 0.1) (0 1 0.1));
        blocks (hex (0 1 2 3 4 5 6 7) (8 5 1) simpleGrading (1.5 1.3 1));
        boundary (inlet { type patch; faces ((0 4 7 3)); } outlet { type patch; faces ((1 2 6 5)); }
        floor { type wall; faces ((0 1 5 4)); } top { type wall; faces ((3 7 6 2)); }
        sides { type empty; faces ((0 3 2 1) (4 5 6 7)); });""",
    )
    write(
        root / "system/controlDict",
        """application pimpleFoam; startFrom startTime; startTime 0; stopAt endTime; endTime 5;
        deltaT 0.0125; writeControl timeStep; writeInterval 10; writeFormat binary;""",
    )
    write(
        root / "system/fvSchemes",
        """ddtSchemes { default backward; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; div(phi,U) Gauss linearUpwind grad(U);
        div(phi,k) Gauss upwind; div(phi,epsilon) Gauss upwind; }
        laplacianSchemes { default Gauss linear corrected; }
        interpolationSchemes { default linear; } snGradSchemes { default corrected; }""",
    )
    write(
        root / "system/fvSolution",
        """solvers { "p.*" { solver PCG; preconditioner DIC; tolerance 1e-11; relTol 0; }
        "(U|k|epsilon).*" { solver PBiCGStab; preconditioner DILU; tolerance 1e-11; relTol 0; } }
        PIMPLE { nOuterCorrectors 2; nCorrectors 2; pRefCell 0; pRefValue 0; }""",
    )
    write(root / "constant/transportProperties", f"transportModel Newtonian; nu {nu};")
    model = "RAS; RAS { RASModel kEpsilon; turbulence on; }" if turbulent else "laminar;"
    write(root / "constant/turbulenceProperties", f"simulationType {model}")
    field(root, "U", "1 -1", "(0 0 0)", *velocity)
    field(root, "p", "2 -2", 0, *(pressure or (FREE, fixed(0))), FREE, FREE)
    if turbulent:
        for name, dimensions, value, wall in (
            ("k", "2 -2", 0.05, "kqRWallFunction"),
            ("epsilon", "2 -3", 0.01, "epsilonWallFunction"),
            ("nut", "2 -1", 0.02, "nutkWallFunction"),
        ):
            ends = [f"type calculated; value uniform {value};"] * 2
            ends = ends if name == "nut" else [fixed(value), FREE]
            walls = [f"type {wall}; value uniform {value};"] * 2
            field(root, name, dimensions, value, *ends, *walls)
    for program in ("blockMesh", "pimpleFoam"):
        subprocess.run([program, "-case", root], check=True, stdout=subprocess.DEVNULL)
    return ddrom.Case(root, start=start)


def everything(folder):
    def channel(name, inlet, **options):
        return solve(folder / name, (inlet, FREE, WALL, WALL), **options)

    sweep = [channel(f"nu-{nu}", STEADY, nu=nu) for nu in (0.02, 0.03, 0.04)]
    sine, table = channel("sine", SINE), channel("table", TABLE)
    turbulent = ddrom.reduce(channel("turbulent", SINE, nu=0.001, turbulent=True), modes=4)
    driven = channel(
        "driven",
        "type pressureInletOutletVelocity; value uniform (0 0 0);",
        pressure=(TOTAL, fixed(3)),
        nu=0.1,
    )
    cavity = solve(folder / "cavity", (WALL, WALL, WALL, STEADY), (FREE, FREE))
    paper = ddrom.reduce(sine, modes=5, operators="paper")
    return {
        "several-cases": ddrom.reduce(sweep, modes=4).model(4),
        "time-law": ddrom.reduce(sine, modes=4).model(4),
        "time-table": ddrom.reduce(table, modes=4).model(4, pressure_modes=3, scheme="euler"),
        "turbulent": turbulent.model(4),
        "sup": ddrom.reduce(sine, modes=4, supremizers="exact").model(4, formulation="sup"),
        "paper-closure": paper.model(3, closure=["velocity", "laplacian"]),
        "replayed-closure": paper.model(
            3, formulation="sup", closure=["exact-velocity", "exact-gradient"], scheme="euler"
        ),
        "total-pressure": ddrom.reduce(driven, modes=3).model(3),
        "closed-domain": ddrom.reduce(cavity, modes=4).model(4),
        "turbulent-reduction": turbulent,
        "paper-reduction": paper,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ddrom.ModelWarning)
    for name, stored in everything(Path(sys.argv[1])).items():
        path = observations.FOLDER / f"{name}.h5"
        stored.save(path)
        loaded = ddrom.load(path)
        np.savez_compressed(path.with_suffix(".npz"), **observations.of(name, loaded))
        if isinstance(loaded, ddrom.Model):
            summary = json.dumps(observations.summary_of(loaded), indent=1)
            path.with_suffix(".json").write_text(summary + "\n")
