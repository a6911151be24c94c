import pytest

from ddrom._errors import CaseError
from ddrom.case import physics
from ddrom.case.case import Case, window_of
from ddrom.case.description import describe
from ddrom.case.obstacles import obstacles
from ddrom.case.settings import Settings
from ddrom.foam.store import Store
from tests.openfoam import write
from tests.reading import forms


def unmodelled(root):
    return list(map(str, describe(window_of(Case(root))).sources))


def obstacles_of(root, **window):
    return obstacles(window_of(Case(root, nu=1, **window)))


@pytest.mark.parametrize("name", ["transportProperties", "physicalProperties"])
@pytest.mark.parametrize(
    "text",
    [
        "nu 1e-5;",
        "transportModel Newtonian; nu [0 2 -1 0 0 0 0] 1e-5;",
        "nu nu [ 0 2 -1 0 0 0 0 ] 1e-05;",
        "viscosityModel constant; nu 1e-5 [m^2/s];",
        "nu 10 [cSt];",
        "nu [mm^2 s^-1] 10;",
        "Re 1e5; nu #eval{ 1 / $Re };",
        "nu 1e-5; CrossPowerLawCoeffs { nuInf 1; }",
        "transportModel BirdCarreau; nu 1; BirdCarreauCoeffs { nu0 1; nuInf 1e-5; }",
        "transportModel powerLaw; powerLawCoeffs { nuMin 1e-6; nuMax 1e-4; }",
    ],
)
def test_viscosity(tmp_path, name, text):
    write(tmp_path, f"constant/{name}", text)
    assert physics.viscosity(tmp_path) == pytest.approx(1e-5, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "the file is missing"),
        ("mu 1e-5;", "entry nu: it is missing"),
        ('nu #calc "1./100";', "never runs"),
        ("nu 1,5e-5;", "expected one number"),
        ("nu 1e-5\nrho 1;", "expected one number"),
        ("nu 1 e-5;", "expected one number"),
        ("nu [1 -1 -1 0 0 0 0] 1e-3;", "not a known unit of kinematic viscosity"),
        ("nu -1;", "not a viscosity"),
    ],
)
def test_a_viscosity_that_is_not_known_names_the_argument(tmp_path, text, cause):
    if text:
        write(tmp_path, "constant/transportProperties", text)
    with pytest.raises(CaseError, match=rf"transportProperties.*{cause}.*nu= \(--nu\)"):
        physics.viscosity(tmp_path)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, ("laminar", None)),
        ({"turbulenceProperties": "simulationType laminar; RAS { model a; }"}, ("laminar", None)),
        ({"turbulenceProperties": "simulationType RAS; RAS { RASModel a; }"}, ("RAS", "a")),
        ({"momentumTransport": "simulationType LES; RAS {} LES { model a; }"}, ("LES", "a")),
        ({"RASProperties": "RASModel a;"}, ("RAS", "a")),
        ({"RASProperties": "RASModel laminar;"}, ("laminar", None)),
        (
            {"turbulenceProperties": "simulationType LESModel;", "LESProperties": "LESModel a;"},
            ("LES", "a"),
        ),
    ],
)
def test_turbulence(tmp_path, files, expected):
    for name, text in files.items():
        write(tmp_path, f"constant/{name}", text)
    assert physics.turbulence(Settings(tmp_path))[:2] == expected


def test_two_viscosities_that_differ_are_refused(tmp_path):
    write(tmp_path, "constant/transportProperties", "nu 1;")
    for text in ("rho 1;", "nu 1;"):
        write(tmp_path, "constant/physicalProperties", text)
        assert physics.viscosity(tmp_path) == 1
    write(tmp_path, "constant/physicalProperties", "nu 2;")
    with pytest.raises(CaseError, match=r"transportProperties gives another.*nu="):
        physics.viscosity(tmp_path)


def test_an_empty_file_does_not_pass_for_laminar(tmp_path):
    write(tmp_path, "constant/turbulenceProperties", "")
    with pytest.raises(CaseError, match="no entries"):
        physics.turbulence(Settings(tmp_path))


def test_application(tmp_path):
    assert Settings(tmp_path).solver is None
    for text in ("solver a;", "application foamRun; solver a;", "application a;"):
        write(tmp_path, "system/controlDict", text)
        assert Settings(tmp_path).solver == "a"


def test_schemes(tmp_path):
    assert Settings(tmp_path).scheme("divSchemes", "div(phi,U)") == ()
    write(
        tmp_path,
        "system/fvSchemes",
        r"""gradSchemes { default Gauss linear; limited cellLimited $default 0.5;
        grad(U) $limited; }
        divSchemes { default none; "div\(phi,(U|k)\)" bounded Gauss linearUpwind grad(U); }""",
    )

    def scheme(section, key):
        return " ".join(Settings(tmp_path).scheme(section, key) or ["-"])

    assert scheme("gradSchemes", "grad(p)") == "Gauss linear"
    assert scheme("gradSchemes", "grad(U)") == "cellLimited Gauss linear 0.5"
    assert scheme("divSchemes", "div(phi,U)") == "bounded Gauss linearUpwind grad(U)"
    assert scheme("divSchemes", "div(phi,T)") == scheme("ddtSchemes", "ddt(U)") == "-"


def test_a_scheme_that_lacks_its_semicolon_does_not_hide_the_next(tmp_path):
    text = "divSchemes { default Gauss linear; div(phi,k) Gauss upwind\ndiv(phi,U) Gauss upwind; }"
    write(tmp_path, "system/fvSchemes", text)
    with pytest.raises(CaseError, match=r"div\(phi,k\).*';' is missing"):
        Settings(tmp_path).scheme("divSchemes", "div(phi,U)")


@pytest.mark.parametrize(
    ("name", "text", "term"),
    [
        ("system/fvOptions", "a { type meanVelocityForce; }", "meanVelocityForce"),
        ("constant/fvOptions", "options { a { type b; active yes; } }", "source a"),
        ("constant/fvModels", "#includeModel buoyancyForce", "buoyancyForce"),
        ("system/fvConstraints", "a { type b; }", "source a"),
        ("constant/MRFProperties", "rotor { cellZone a; }", "MRF"),
        ("constant/SRFProperties", "SRFModel rpm;", "SRF"),
        ("constant/transportProperties", "transportModel Casson;", "non-Newtonian"),
        (
            "constant/momentumTransport",
            "simulationType laminar; laminar { model Maxwell; }",
            "Maxwell",
        ),
        ("0.3/p_rgh", "", "buoyancy"),
        ("constant/fvOptions", "a { type b; active false; }", None),
        ("constant/MRFProperties", "", None),
    ],
)
def test_unmodelled_terms(tmp_path, name, text, term):
    forms.write_flow(tmp_path)
    write(tmp_path, name, text)
    sentences = unmodelled(tmp_path)
    assert len(sentences) == bool(term)
    for sentence in sentences:
        assert name in sentence and term in sentence and "only the fitted closure" in sentence


def test_a_jump_across_a_cyclic_is_unmodelled(tmp_path):
    forms.write_flow(tmp_path, ["1"])
    for old, other in (("\ninlet\n{ type patch", "out-let"), ("out-let\n{ type patch", "inlet")):
        new = old.replace("patch", f"cyclic; neighbourPatch {other}")
        forms.replace_in(tmp_path / "constant/polyMesh/boundary", old, new)
    assert unmodelled(tmp_path) == []
    forms.replace_in(tmp_path / "1/p", "type calculated", "type fan; patchType cyclic")
    (sentence,) = unmodelled(tmp_path)
    assert "1/p has a jump across the cyclic inlet (fan)" in sentence


def test_an_ordinary_case_has_no_obstacle(tmp_path):
    forms.write_flow(tmp_path)
    write(tmp_path, "constant/dynamicMeshDict", "dynamicFvMesh staticFvMesh;")
    write(tmp_path, "system/controlDict", "application simpleFoam;")
    write(tmp_path, "system/fvSchemes", "ddtSchemes { default backward; }")
    assert obstacles_of(tmp_path) == []


def test_all_obstacles_come_at_once(tmp_path):
    forms.write_flow(tmp_path, ["1"])
    (tmp_path / "1/U").rename(tmp_path / "1/alpha.water")
    forms.replace_in(tmp_path / "1/p", "[0 2 -2 0 0]", "[1 -1 -2 0 0]")
    forms.replace_in(tmp_path / "constant/polyMesh/boundary", "type patch", "type cyclicAMI")
    write(tmp_path, "constant/dynamicMeshDict", "mover { type motionSolver; }")
    write(tmp_path, "system/fvSchemes", "ddtSchemes { default steadyState; }")
    marks = [
        "U is missing",
        "compressible",
        "multiphase",
        "moving",
        "AMI",
        "steady",
        "one snapshot",
    ]
    for mark, cause in zip(marks, obstacles_of(tmp_path), strict=True):
        assert mark in cause


def test_points_in_a_time_folder_are_a_moving_mesh(tmp_path):
    mesh = forms.write_flow(tmp_path)
    forms.CLEAN.save(
        tmp_path / "0.3/polyMesh/points", "vectorField", forms.CLEAN.numbers(mesh.points)
    )
    store = Store(tmp_path)
    assert obstacles_of(tmp_path, end=0.2) == []
    (cause,) = obstacles_of(tmp_path)
    assert "0.3/polyMesh" in cause and "moving mesh" in cause
    assert len(forms.read(store, "U")) == 3
