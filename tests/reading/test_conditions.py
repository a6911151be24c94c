"""Which condition a patch has, and the values that come of it."""

from dataclasses import replace

import numpy as np
import pytest

from ddrom._errors import CaseError
from ddrom.case.boundary_roles import Role, boundary_warnings, role_of
from ddrom.case.window import Window
from ddrom.foam.store import Condition, Store
from tests import openfoam
from tests.reading import forms

MESH = forms.strip()


@pytest.fixture
def velocity(tmp_path):
    forms.write_mesh(tmp_path, MESH)

    def write(boundary, time="2", before="dimensions [0 1 -1 0 0 0 0];"):
        body = f"{before} internalField uniform (1 2 0); boundaryField {{ {boundary} }}"
        openfoam.write(tmp_path, f"{time}/U", body, "volVectorField")
        return Store(tmp_path)

    return write


def inlet(condition):
    return f'".*" {{ type zeroGradient; }} inlet {{ {condition} }}'


def conditions(store):
    return store.describe("U", store.times[0]).conditions


def test_look_up_order_is_name_group_empty_last_pattern(velocity):
    store = velocity(
        'Wall { type name; } wall { type group; } "in.*" { type early; } ".*" { type late; } '
        '"out.*" { type last; } "let" { type partial; }'
    )
    assert {name: condition.type for name, condition in conditions(store).items()} == {
        "inlet": "late",
        "inlet.2": "late",
        "out-let": "last",
        "lowerWall": "group",
        "Wall": "name",
        "sides": "empty",
    }


def test_constraint_types_need_no_installation(velocity, monkeypatch):
    monkeypatch.delenv("WM_PROJECT_DIR", raising=False)
    store = velocity('#includeEtc "caseDicts/setConstraintTypes"\n' + inlet("type slip;"))
    assert conditions(store)["sides"].rule == "empty"


@pytest.mark.parametrize(
    ("condition", "rule", "value"),
    [
        ("type zeroGradient; value uniform (9 9 9);", "zero_gradient", [0, 0, 0]),
        ("type symmetry;", "slip", [0, 0, 0]),
        ("type wedge;", "wedge", [0, 0, 0]),
        ("type noSlip;", "value", [0, 0, 0]),
        ("type fixedGradient; gradient uniform (3 0 0);", "fixed_gradient", [3, 0, 0]),
        ("type fixedGradient; gradient (3 0 0); value (9 9 9);", "fixed_gradient", [3, 0, 0]),
        ("type myOwn; gradient (9 9 9); value uniform (3 0 0);", "value", [3, 0, 0]),
        ("type codedFixedValue; code #{ x; #}; value $internalField;", "value", [1, 2, 0]),
        ("type uniformFixedValue; uniformValue constant (3 0 0);", "value", [3, 0, 0]),
        (
            "type uniformFixedValue; uniformValue table ((0 (0 0 0)) (4 (6 0 0)));",
            "value",
            [3, 0, 0],
        ),
        ("type surfaceNormalFixedValue; refValue uniform -3;", "value", [3, 0, 0]),
        ("type flowRateInletVelocity; volumetricFlowRate 1.5;", "value", [3, 0, 0]),
        ("type partialSlip; valueFraction uniform 0.25;", "value", [0, 1.5, 0]),
        ("type fixedNormalSlip; fixedValue uniform (3 7 7);", "value", [3, 2, 0]),
        ("type rotatingWallVelocity; origin (1 0 0); axis (0 0 2); omega 3;", "value", [0, -3, 0]),
        ("type inletOutlet; inletValue uniform (3 0 0);", "value", [3, 0, 0]),
        ("type advective;", "value", [1, 2, 0]),
        ("type zeroFixedValue;", "value", [0, 0, 0]),
        ("type uniformFixedValue; uniformValue zero;", "value", [0, 0, 0]),
        ("type surfaceNormalUniformFixedValue; uniformValue -3;", "value", [3, 0, 0]),
        ("type flowRateInletVelocity; meanVelocity 3;", "value", [3, 0, 0]),
        ("type flowRateInletVelocity; massFlowRate 3; rhoInlet 2;", "value", [3, 0, 0]),
        (
            "type rotatingWallVelocity; origin (1 0 0); axis (0 0 2); rpm 30;",
            "value",
            [0, -np.pi, 0],
        ),
        (
            "type scaledFixedValue; scale 3; refValue { type fixedValue; value uniform (1 0 0); }",
            "value",
            [3, 0, 0],
        ),
        (
            "type scaledFixedValue; scale table ((0 0) (4 1)); "
            "refValue { type surfaceNormalFixedValue; refValue uniform -6; }",
            "value",
            [3, 0, 0],
        ),
        (
            "type oscillatingFixedValue; refValue uniform (2 0 0); amplitude 0.5; frequency 0.125;",
            "value",
            [3, 0, 0],
        ),
    ],
)
def test_rule_and_value(velocity, condition, rule, value):
    store = velocity(inlet(condition))
    assert conditions(store)["inlet"].rule == rule
    np.testing.assert_allclose(forms.read(store, "U")[0, MESH.patch_nodes["inlet"]], [value])


@pytest.mark.parametrize(
    "condition",
    [
        "type fixedFluxPressure; gradient uniform (3 0 1);",
        "type uniformFixedGradient; uniformGradient constant (3 0 1);",
        "type mixed; valueFraction uniform 0; refValue uniform (9 9 9); refGradient (3 0 1);",
    ],
)
def test_a_gradient_with_no_value_acts_as_a_fixed_gradient(velocity, tmp_path, condition):
    skewed = MESH.points + np.random.default_rng(0).uniform(-0.1, 0.1, MESH.points.shape)
    forms.write_mesh(tmp_path, replace(MESH, points=skewed))
    velocity('".*" { type fixedGradient; gradient uniform (3 0 1); }', "1")
    velocity(f'".*" {{ {condition} }}', "2")
    window = Window(tmp_path, None, None, 1, None)
    expected, found = (window.one("U", folder) for folder in window.folders)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("condition", "warning"),
    [
        ("type fixedValue;", None),
        ("type inletOutlet; inletValue uniform (0 0 0);", None),
        ("type uniformFixedValue; uniformValue table ((0 (0 0 0)) (4 (6 0 0)));", None),
        ("type fixedMean; meanValue (1 0 0);", None),
        ("type fixedMean; meanValue table ((0 (0 0 0)) (4 (6 0 0)));", "not take as an input"),
        ("type uniformFixedValue; uniformValue { type coded; }", "the function coded"),
        ("type pulsedInletVelocity;", "not one that ddrom knows"),
    ],
)
def test_what_a_model_will_not_follow_is_named(velocity, tmp_path, condition, warning):
    for time in "12":
        velocity(inlet(f"{condition} value uniform (1 0 0);"), time)
    found = boundary_warnings(Window(tmp_path, None, None, 1, None))
    assert [warning in each and "U on the patch inlet" in each for each in found] == [True] * bool(
        warning
    )


def test_roles_of_a_transported_scalar():
    kinds = ("fixedValue", "uniformFixedValue", "inletOutlet", "mappedFixedValue", "totalPressure")
    roles = [role_of("T", Condition(kind, "value")) for kind in kinds]
    assert roles == [Role.PRESCRIBED] * 2 + [Role.STORED] * 3


def test_a_value_may_be_stored_in_some_folders_only(velocity):
    ramp = "type uniformFixedValue; uniformValue table ((0 (0 0 0)) (4 (4 0 0)));"
    velocity(inlet(ramp), "1")
    velocity(inlet(f"{ramp} value uniform (7 0 0);"), "2")
    velocity(inlet(ramp), "3")
    store = velocity(inlet("type noSlip;"), "4")
    assert forms.read(store, "U")[:, MESH.patch_nodes["inlet"].start, 0].tolist() == [1, 7, 3, 0]


def test_a_change_of_rule_is_refused(velocity):
    velocity(inlet("type zeroGradient;"), "1")
    store = velocity(inlet("type fixedValue; value uniform (1 0 0);"), "2")
    with pytest.raises(CaseError, match=r"2/U, patch inlet: .*fixedValue.*time 1 .*zeroGradient"):
        forms.read(store, "U")


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        ("inlet { type slip; }", "no entry for the patch out-let"),
        (inlet("value uniform (0 0 0);"), "patch inlet: it has no type"),
        (inlet("type myOwn;"), "patch inlet: myOwn stores no value"),
        (inlet("type flowRateInletVelocity; meanVelocity 1; profile laminarBL;"), "entry profile"),
        (inlet("type uniformFixedValue; uniformValue (1 0 0); scale1 2;"), "entry scale1"),
        (inlet("type fixedValue;"), "patch inlet: fixedValue stores no value"),
        (inlet("type fixedValue; value uniform 1;"), "1 components where the field has 3"),
        (inlet('type fixedValue; value uniform (#calc "1" 0 0);'), "#calc.*does not run"),
        (inlet('type uniformFixedValue; uniformValue #calc "1";'), "#calc.*never runs"),
    ],
)
def test_a_value_that_cannot_be_known_is_refused(velocity, boundary, message):
    with pytest.raises(CaseError, match=f"2/U.*{message}"):
        forms.read(velocity(boundary), "U")


def test_the_reference_level_is_added(velocity):
    store = velocity(
        inlet("type fixedValue; value uniform (1 2 0);"), before="referenceLevel (0 0 5);"
    )
    assert (forms.read(store, "U")[0, : MESH.patch_nodes["inlet"].stop] == [1, 2, 5]).all()


@pytest.mark.parametrize(
    ("written", "exponents"),
    [
        ("[0 1 -1 0 0]", (0, 1, -1)),
        ("[]", (0, 0, 0)),
        ("[velocity]", (0, 1, -1)),
        ("[m^2 s^-2]", (0, 2, -2)),
        ("[ kg/m/s^2 ]", (1, -1, -2)),
        ("[pressure/density]", (0, 2, -2)),
        ("[furlongs]", None),
    ],
)
def test_dimensions(velocity, written, exponents):
    store = velocity(inlet("type slip;"), before=f"dimensions {written};")
    found = store.describe("U", store.times[0]).dimensions
    assert found == (exponents and (*exponents, 0, 0, 0, 0))
