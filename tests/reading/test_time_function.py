import gzip
import json

import numpy as np
import pytest

from ddrom.foam.coefficients import NotUnderstoodError
from ddrom.foam.conditions import Condition
from ddrom.foam.dictionary import read_dictionary
from ddrom.foam.store import Store
from ddrom.foam.time_function import from_data, read_time_function, time_function
from tests import openfoam
from tests.reading import forms

T = np.array([0.1, 0.7, 1.3, 2.9])
RAMP = np.minimum(T, 2) / 2
WAVE = 3 * np.sin(np.pi * (T - 0.5))


def write_tables(root):
    (root / "constant").mkdir(exist_ok=True)
    (root / "constant/t").write_text("// time, value\n2((0 0) (2 1))")
    (root / "constant/wide").write_text("((9 0 0) (9 1 2000))")
    (root / "constant/late").write_text("((1 0) (2 1))")
    text = b"x;value;time\r\n9;0;0\r\n9;1;2\r\n\r\n9;7;3\r\n"
    (root / "constant/t.csv.gz").write_bytes(gzip.compress(text))


def function_of(root, text, kind="uniformFixedValue", read=time_function):
    write_tables(root)
    (root / "d").write_text(text)
    return read(Condition(kind, "value", read_dictionary(root / "d", root).entries), root)


CSV = 'nHeaderLine 1; separator ";"; file "$FOAM_CASE/constant/t.csv";'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2;", 2 + 0 * T),
        ("constant (1 2 3);", np.tile([1, 2, 3], (4, 1))),
        ("{ type constant; value 2; }", 2 + 0 * T),
        ("table ((0 0) (2 1));", RAMP),
        ("table 2((0 (0 0 0)) (2 (1 2 0)));", np.outer(RAMP, [1, 2, 0])),
        ("table; values ((0 0) (2 1));", RAMP),
        ("table ((0 0) (2 1)); uniformValueCoeffs { outOfBounds repeat; }", T % 2 / 2),
        ("{ type table; values ((0 4) (1 5)); interpolationScheme step; }", [4, 4, 5, 5]),
        ('tableFile; uniformValueCoeffs { fileName "<constant>/t"; }', RAMP),
        ('{ type table; file "constant/t"; }', RAMP),
        (f"csvFile; uniformValueCoeffs {{ {CSV} refColumn 2; componentColumns 1(1); }}", RAMP),
        (f"{{ type table; format csv; {CSV} columns (2 1); }}", RAMP),
        ("polynomial ((1 0) (2 2));", 1 + 2 * T**2),
        ("polynomial (((1 2 3) (0 1 2)));", np.stack([T**0, 2 * T, 3 * T**2], axis=1)),
        ("{ type polynomial; coeffs (1 0 2); }", 1 + 2 * T**2),
        (
            "sine; uniformValueCoeffs { t0 0.5; frequency constant 0.5; amplitude 3; "
            "scale (1 0 0); level (1 1 0); }",
            np.outer(WAVE, [1, 0, 0]) + np.array([1, 1, 0]),
        ),
        ("{ type sine; start 0.5; period 2; amplitude 3; level 1; }", WAVE + 1),
        ("{ type cosine; frequency 0.5; scale 1; level 0; }", np.cos(np.pi * T)),
        ("{ type square; frequency 1; markSpace 3; amplitude 2; level 0; }", [2, 2, 2, -2]),
        ("{ type scale; scale linearRamp; duration 2; value 3; }", 3 * RAMP),
        ("{ type scale; scale 1; xScale 2; value table ((0 0) (4 1)); }", RAMP),
        (
            "{ type polynomial; coeffs List<vector> 2((1 0 0) (2 1 0)); }",
            np.c_[1 + 2 * T, T, 0 * T],
        ),
        ("{ type polynomial; coeffs List<scalar> 2(1 2); units ([ms] [mm]); }", 1e-3 + 2 * T),
        ("{ type square; frequency 1; start 3; amplitude 1; level 0; }", [1, -1, 1, -1]),
        ("square; uniformValueCoeffs { frequency 1; t0 3; scale 1; level 0; }", [1, -1, 1, -1]),
        ("{ type square; frequency 1; t0 3; markSpace 1; scale 1; level 0; }", [1, 1, 1, 1]),
        ("{ type table; outOfBounds repeat; values ((1 0) (2 1)); }", T % 1),
        ("table ((1 0) (2 1)); outOfBounds repeat;", [0, 0, 0.3, 0.9]),
        ("{ type table; outOfBounds zero; values ((0.5 1) (2 1)); }", [0, 1, 1, 0]),
        ('{ type table; file "constant/wide"; columns (2 1); units ([ms] [m/s]); }', RAMP),
        ("{ type uniformTable; low 0; high 4; values (0 1 1); }", RAMP),
        ("{ type nonUniformTable; values ((0 0) (2 1) (3 1)); }", RAMP),
        ("constant 20 [cm/s];", 0.2 + 0 * T),
        ("{ type add; value1 1; value2 table ((0 0) (2 1)); }", 1 + RAMP),
        ("{ type shift; start -1; value polynomial (0 1); }", T + 1),
        ("{ type repeat; period 1; start 0.5; value polynomial (0 1); }", (T - 0.5) % 1),
        ("{ type normalise; bounds (0 4); value polynomial (0 1); }", T / 8),
        ("{ type squarePulse; start 0.7; duration 1; }", [0, 0, 1, 0]),
        ("{ type step; start 0.7; duration 1; }", [0, 1, 1, 0]),
        ("{ type reverseRamp; ramp linearRamp; start 0; duration 2; }", 1 - RAMP),
        ("{ type exponentialSqrRamp; duration 2; }", np.expm1(RAMP**2) / np.expm1(1)),
        (
            "{ type inputValueMapper; mode minMax; min 0; max 2; value polynomial ((0.5 1)); }",
            RAMP,
        ),
        (
            "{ type inputValueMapper; mode function; function 1; value table ((0 0) (2 4)); }",
            2 * T**0,
        ),
        ("quadraticRamp; start 0; duration 2;", RAMP**2),
        ("halfCosineRamp; duration 2;", (1 - np.cos(np.pi * RAMP)) / 2),
        ("quarterSineRamp; duration 2;", np.sin(np.pi * RAMP / 2)),
        ("quarterCosineRamp; duration 2;", 1 - np.cos(np.pi * RAMP / 2)),
    ],
)
def test_each_spelling_and_its_stored_form(tmp_path, text, expected):
    function = function_of(tmp_path, f"uniformValue {text}")
    np.testing.assert_allclose(function(T), np.reshape(expected, (4, -1)), atol=1e-14)
    assert from_data(json.loads(json.dumps(function.to_data()))) == function


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("uniformTotalPressure", "p0 table ((0 0) (2 1));", RAMP),
        ("flowRateInletVelocity", "volumetricFlowRate table ((0 0) (2 1));", RAMP),
        ("surfaceNormalFixedValue", "refValue uniform -2; ramp table ((0 0) (2 1));", -2 * RAMP),
        (
            "oscillatingFixedValue",
            "refValue uniform 2; amplitude 0.5; frequency 0.5;",
            2 + np.sin(np.pi * T),
        ),
        (
            "pulseFixedValue",
            "refValue uniform 2; amplitude 0.5; frequency 0.5;",
            2 + np.sin(np.pi * T) * (T < 1),
        ),
        ("surfaceNormalUniformFixedValue", "uniformValue table ((0 0) (2 1));", RAMP),
        ("surfaceNormalFixedValue", "refValue nonuniform 2(1 2); ramp table ((0 0) (2 1));", RAMP),
        ("rotatingWallVelocity", "axis (0 0 1); rpm table ((0 0) (2 1));", RAMP),
        (
            "scaledFixedValue",
            "scale table ((0 0) (2 1)); refValue { type uniformFixedValue; uniformValue 3; }",
            3 * RAMP,
        ),
        (
            "timeVaryingUniformFixedValue",
            'fileName "$FOAM_CASE/constant/late"; outOfBounds repeat;',
            [0, 0, 0.3, 0],
        ),
        (
            "swirlFlowRateInletVelocity",
            "flowRate 2; rpm table ((0 0) (2 1));",
            np.c_[2 * T**0, RAMP],
        ),
    ],
)
def test_other_types(tmp_path, kind, text, expected):
    np.testing.assert_allclose(function_of(tmp_path, text, kind)(T), np.reshape(expected, (4, -1)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{ type coded; code #{ return x; #}; }", "function coded"),
        ('#calc "1";', "never runs"),
        ("table ();", "empty"),
        ("table ((1 0) (0 1));", "do not rise"),
        ("table ((0 0) (1 (1 0 0)));", "do not fit"),
        ("{ type table; values ((0 0) (1 1)); interpolationScheme cubic; }", "Scheme cubic"),
        ("{ type table; values ((0 0) (1 1)); outOfBounds mirror; }", "outOfBounds mirror"),
        ("{ type table; values ((0 0) (1 1)); units ([fortnight] [m]); }", "fortnight"),
        ("{ type sine; frequency 1; phase 2; }", "entry phase"),
        ("constant 1; scale1 table ((0 0) (1 1));", "entry scale1"),
        ('tableFile; file "none";', "file none is missing"),
        ("{ type sine; frequency (1 1 1); }", "do not fit"),
        ("{ type scale; scale scale; }", "scale is missing"),
    ],
)
def test_what_is_not_understood_is_named(tmp_path, text, cause):
    assert function_of(tmp_path, f"uniformValue {text}") is None
    with pytest.raises(NotUnderstoodError, match=cause):
        function_of(tmp_path, f"uniformValue {text}", read=read_time_function)


def test_stored_functions_keep_their_meaning():
    def stored(kind, rows, *operands):
        return {"kind": kind, "rows": rows, "operands": operands}

    repeated = stored("chain", [], stored("table", [[1, 0], [2, 1]]), stored("wrap", [[1, 2]]))
    np.testing.assert_allclose(from_data(repeated)(T)[:, 0], [0, 0, 0.3, 0.9])
    np.testing.assert_allclose(from_data(repeated).as_other_versions()(T)[:, 0], T % 1)
    assert from_data(stored("square", [[0.5]]))(T - 1)[:, 0].tolist() == [1, 1, 1, -1]


@pytest.mark.parametrize(
    "data",
    [None, {}, *({"kind": kind, "rows": [], "operands": []} for kind in ("x", "sum", "table"))],
)
def test_foreign_data_are_refused(data):
    with pytest.raises(ValueError, match="not a function of time"):
        from_data(data)


@pytest.mark.openfoam
@pytest.mark.parametrize("scheme", ["linear", "spline"])
def test_functions_as_the_solver_writes_them_give_its_values(tmp_path, scheme):
    wave = "t0 0.9; frequency 0.7; amplitude 2; scale 3; level 1;"
    functions = [
        "{ type table; uniformValue table ((0.5 0) (1 1) (1.3 4) (1.7 -2)); "
        f"outOfBounds repeat; interpolationScheme {scheme}; }}",
        '{ type tableFile; file "<constant>/t"; }',
        "polynomial ((1 0) (2 1.5));",
        f"{{ type sine; {wave} }}",
        f"{{ type square; {wave} markSpace 0.5; }}",
        "{ type scale; scale { type halfCosineRamp; start 0.5; duration 2; } value 3; }",
    ]
    conditions = [f"type uniformFixedValue; uniformValue {function}" for function in functions]
    if scheme == "spline":
        inner = conditions[2]
        conditions[2] = f"type scaledFixedValue; scale table ((0 1) (3 2)); refValue {{ {inner} }}"
    sides = {
        f"side{axis}{at}": ("patch", lambda centre, axis=axis, at=at: centre[axis] == at)
        for axis in range(3)
        for at in (0, 3)
    }
    forms.write_mesh(tmp_path, forms.cube(sides))
    write_tables(tmp_path)
    boundary = "".join(
        f"{side} {{ {condition} }}" for side, condition in zip(sides, conditions, strict=True)
    )
    field = f"dimensions [0 0 0 1 0 0 0]; internalField uniform 0; boundaryField {{ {boundary} }}"
    openfoam.write(tmp_path, "0/T", field, "volScalarField")
    for name, body in {
        "constant/transportProperties": "DT 1;",
        "system/controlDict": "startFrom latestTime; endTime 3; deltaT 0.375; writeInterval 1; "
        "writeFormat binary; writePrecision 17;",
        "system/fvSchemes": "ddtSchemes { default Euler; } gradSchemes { default Gauss linear; } "
        "divSchemes {} laplacianSchemes { default Gauss linear orthogonal; }",
        "system/fvSolution": 'solvers { "T.*" { solver PCG; preconditioner none; } } SIMPLE {}',
    }.items():
        openfoam.write(tmp_path, name, body)
    openfoam.run(tmp_path, "laplacianFoam")

    store = Store(tmp_path)
    solved = store.times[1:]
    values, times = forms.read(store, "T", solved), np.array([f.value for f in solved])
    assert len(times) == 8
    for side, condition in store.describe("T", solved[-1]).conditions.items():
        stored = values[:, store.topology.patch_nodes[side].start]
        np.testing.assert_allclose(time_function(condition, tmp_path)(times), stored, atol=1e-12)
