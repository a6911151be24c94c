"""A turbulent swirling flow through a sector of an annulus, solved by pimpleFoam for four steps.

It has what is hard to join and to write: a rotated cyclic, per-face entries, zones, a source,
includes, and a table outside the case.
"""

import shutil

import numpy as np

from tests.openfoam import run, write

N_CELLS = 48

_MESH = """
vertices ((1 0 0) (2 0 0) (0 2 0) (0 1 0) (1 0 2) (2 0 2) (0 2 2) (0 1 2));
blocks (hex (0 1 2 3 4 5 6 7) (3 4 4) simpleGrading (2 1 1));
s 0.7071067811865476; d #eval{ 2 * $s };
edges (arc 0 3 ($s $s 0) arc 4 7 ($s $s 2) arc 1 2 ($d $d 0) arc 5 6 ($d $d 2));
turn { type cyclic; transform rotational; rotationAxis (0 0 1); rotationCentre (0 0 0); }
boundary (
    inlet { type patch; faces ((0 3 2 1)); }
    first { $turn; neighbourPatch second; faces ((0 1 5 4)); }
    outlet { type patch; faces ((4 5 6 7)); }
    second { $turn; neighbourPatch first; faces ((3 7 6 2)); }
    hub { type patch; faces ((0 4 7 3)); }
    casing { type wall; faces ((1 2 6 5)); }
);"""

_ZONES = """actions (
    { name low; type cellSet; action new; source boxToCell; box (-9 -9 0) (9 9 1); }
    { name low; type cellZoneSet; action new; source setToCellZone; set low; }
    { name cut; type faceSet; action new; source boxToFace; box (-9 -9 0.99) (9 9 1.01); }
    { name cut; type faceZoneSet; action new; source setsToFaceZone; faceSet cut; cellSet low; }
);"""

_SETTINGS = {
    "system/blockMeshDict": _MESH,
    "system/topoSetDict": _ZONES,
    "system/controlDict": """application pimpleFoam; startFrom startTime; startTime 0;
        stopAt endTime; endTime 0.2; deltaT 0.05; writeControl timeStep; writeInterval 1;
        writeFormat binary; writePrecision 17;""",
    "system/fvSchemes": """ddtSchemes { default Euler; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; "div\\(phi,.*" Gauss upwind; }
        laplacianSchemes { default Gauss linear corrected; }
        interpolationSchemes { default linear; } snGradSchemes { default corrected; }""",
    "system/fvSolution": '#include "../../solvers"\nPIMPLE { nCorrectors 2; }',
    "../solvers": """solvers { ".*" { solver PBiCGStab; preconditioner DILU; tolerance 1e-13; }
        "p.*" { solver PCG; preconditioner DIC; tolerance 1e-13; } }""",
    "constant/transportProperties": "transportModel Newtonian; nu [0 2 -1 0 0 0 0] 0.01;",
    "constant/turbulenceProperties": """simulationType RAS;
        RAS { RASModel kEpsilon; turbulence on; }""",
    "constant/fvOptions": """push { type vectorSemiImplicitSource; selectionMode cellZone;
        cellZone low; volumeMode specific; injectionRateSuSp { U ((0.5 0 0) 0); } }""",
}


def _field(case, name, dimensions, value, **patches):
    usual = {"inlet": "fixedValue", "outlet": "zeroGradient", "hub": "slip"}
    boundary = "".join(
        f"{patch} {{ type {kind}; value $internalField; }}\n"
        for patch, kind in {**usual, **patches}.items()
    )
    write(
        case,
        f"0/{name}",
        f"dimensions [0 {dimensions} 0 0 0 0]; internalField uniform {value};\n"
        f'boundaryField {{ {boundary} "(first|second)" {{ type cyclic; }} }}',
        "volVectorField" if name == "U" else "volScalarField",
    )


def solve(case):
    case.mkdir()
    for name, body in _SETTINGS.items():
        write(case, name, body)
    (case.parent / "inflow").write_text("((0 (0.2 0.1 1)) (1 (0.2 0.1 2)))")
    table = 'uniformValue { type tableFile; file "$FOAM_CASE/../inflow"; }'
    ramp = f"nonuniform List<scalar> 12({' '.join(str(n / 100) for n in range(1, 13))})"
    _field(case, "U", "1 -1", "(0 0 1)", inlet=f"uniformFixedValue; {table}", casing="noSlip")
    gradient = f"fixedGradient; gradient {ramp}"
    _field(case, "p", "2 -2", 0, inlet=gradient, outlet="fixedValue", casing="zeroGradient")
    backflow = f"inletOutlet; inletValue {ramp}"
    _field(case, "k", "2 -2", 0.01, outlet=backflow, casing="kqRWallFunction")
    _field(case, "epsilon", "2 -3", 0.01, casing="epsilonWallFunction")
    _field(case, "nut", "2 -1", 0, inlet="calculated", casing="nutkWallFunction")
    for program in ("blockMesh", "topoSet", "pimpleFoam"):
        run(case, program)
    return case


def copy(case, parent):
    """With the files beside it that it includes."""
    shutil.copytree(case.parent, parent, dirs_exist_ok=True, symlinks=True)
    return parent / case.name


def decompose(case, *options):
    """In four parts of scattered cells, so that every kind of face is cut."""
    owners = " ".join(map(str, np.random.default_rng(1).integers(0, 4, N_CELLS)))
    write(case, "constant/parts", f"{N_CELLS}({owners})", "labelList")
    settings = 'numberOfSubdomains 4; method manual; manualCoeffs { dataFile "parts"; }'
    write(case, "system/decomposeParDict", settings)
    run(case, "decomposePar", "-time", "0:", *options)
    return case


def keep_only_parts(case):
    for folder in (*case.glob("0*"), case / "constant/polyMesh"):
        shutil.rmtree(folder)
    return case


def remove_addressing(case):
    for path in case.glob("processor*/constant/polyMesh/*ProcAddressing"):
        path.unlink()
    return case
