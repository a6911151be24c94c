"""A heated duct with a porous plug, small enough to solve in a fraction of a second."""

from tests.openfoam import run, write

_MESH = """vertices ((0 0 0) (2 0 0) (2 1 0) (0 1 0) (0 0 0.5) (2 0 0.5) (2 1 0.5) (0 1 0.5));
blocks (hex (0 1 2 3 4 5 6 7) plug (12 8 1) simpleGrading (1 1.5 1));
boundary (
    inlet { type patch; faces ((0 4 7 3)); }
    outlet { type patch; faces ((1 2 6 5)); }
    floor { type wall; faces ((0 1 5 4)); }
    roof { type wall; faces ((3 7 6 2)); }
    sides { type empty; faces ((0 3 2 1) (4 5 6 7)); });"""
_SURFACE = """type surfaceFieldValue; libs ("libfieldFunctionObjects.so"); regionType patch;
writeFields no; writeControl writeTime;"""
_FUNCTIONS = f"""functions {{
    mean {{ {_SURFACE} name outlet; operation areaAverage; fields (T p); }}
    flow {{ {_SURFACE} name outlet; operation sum; fields (phi); }}
    heat {{ {_SURFACE} name outlet; operation weightedSum; weightField phi; fields (T); }}
    load {{ type forces; libs ("libforces.so"); patches (floor); rho rhoInf; rhoInf 1;
        CofR (0.3 2 -1); writeControl writeTime; }} }}"""


def set_up(root, velocity="(1 0 0)", roof=310, gradient=20, resistance=50, prandtl=0.7, inlet=300):
    """A value of a patch may also be a table."""
    write(root, "system/blockMeshDict", _MESH)
    write(
        root,
        "system/controlDict",
        f"""application buoyantBoussinesqPimpleFoam; startFrom startTime; startTime 0;
        stopAt endTime; endTime 2; deltaT 0.02; writeControl timeStep; writeInterval 2;
        writeFormat binary; writePrecision 12; {_FUNCTIONS}""",
    )
    write(
        root,
        "system/fvSchemes",
        """ddtSchemes { default backward; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; } laplacianSchemes { default Gauss linear corrected; }
        interpolationSchemes { default linear; } snGradSchemes { default corrected; }""",
    )
    write(
        root,
        "system/fvSolution",
        """solvers { "p_rgh.*" { solver PCG; preconditioner DIC; tolerance 1e-11; }
        "(U|T).*" { solver PBiCGStab; preconditioner DILU; tolerance 1e-12; } }
        PIMPLE { nOuterCorrectors 3; nCorrectors 2; }""",
    )
    fluid = f"transportModel Newtonian; nu 0.05; beta 0.003; TRef 295; Pr {prandtl}; Prt 0.85;"
    write(root, "constant/transportProperties", fluid)
    write(root, "constant/turbulenceProperties", "simulationType laminar;")
    gravity = "dimensions [0 1 -2 0 0 0 0]; value (0 -9.81 0);"
    write(root, "constant/g", gravity, "uniformDimensionedVectorField")
    write(
        root,
        "constant/fvOptions",
        f"""plug {{ type explicitPorositySource; explicitPorositySourceCoeffs {{
        selectionMode cellZone; cellZone plug; type DarcyForchheimer; f (0 0 0);
        d d [0 -2 0 0 0 0 0] ({resistance} {resistance / 2} {resistance});
        coordinateSystem {{ origin (0 0 0); e1 (1 0 0); e2 (0 1 0); }} }} }}""",
    )

    def fixed(value):
        return f"type uniformFixedValue; uniformValue {value};"

    free, computed = "type zeroGradient;", "type calculated; value uniform 0;"
    balanced = "type fixedFluxPressure; rho rhok; value uniform 0;"
    heated = f"type fixedGradient; gradient uniform {gradient};"
    for name, dimensions, start, *conditions in (
        ("U", "1 -1 0", "(1 0 0)", fixed(velocity), free, "type noSlip;", "type noSlip;"),
        ("T", "0 0 1", 300, fixed(inlet), free, heated, fixed(roof)),
        ("p_rgh", "2 -2 0", 0, balanced, fixed(0), balanced, balanced),
        ("p", "2 -2 0", 0, *[computed] * 4),
        ("alphat", "2 -1 0", 0, *[computed] * 4),
    ):
        patches = zip(("inlet", "outlet", "floor", "roof"), conditions, strict=True)
        write(
            root,
            f"0/{name}",
            f"""dimensions [0 {dimensions} 0 0 0]; internalField uniform {start}; boundaryField {{
            {" ".join(f"{patch} {{ {entries} }}" for patch, entries in patches)}
            sides {{ type empty; }} }}""",
            "volVectorField" if name == "U" else "volScalarField",
        )
    run(root, "blockMesh")
    return root


def solved(root, **settings):
    run(set_up(root, **settings), "buoyantBoussinesqPimpleFoam")
    return root
