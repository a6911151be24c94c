"""What each fork's solver would take from the same files. Nothing unknown passes for a default."""

import pytest

import ddrom
from ddrom.case.case import window_of
from ddrom.case.description import describe
from ddrom.fv.schemes import GradientScheme, NormalScheme
from tests import flows, shapes
from tests.openfoam import write

LAW = "nuInf 0.01; k 3.3; n 0.36;"
CARREAU = f"viscosityModel BirdCarreau; {LAW}"
ORG = {"system/controlDict": "solver incompressibleFluid;"}


@pytest.fixture
def case(tmp_path):
    """A small flow with some files replaced, or removed for None."""

    def changed(files, turbulent=False):
        flows.rich(tmp_path, shapes.box(3, 3), count=3, turbulent=turbulent)
        for name, text in files.items():
            write(tmp_path, name, text) if text else (tmp_path / name).unlink()
        return ddrom.Case(tmp_path)

    return changed


def described(case):
    return describe(window_of(case))


def schemes(ddt="Euler", grad="", div="div(phi,U) Gauss linear;", laplacian="", more=""):
    return {
        "system/fvSchemes": f"""ddtSchemes {{ default {ddt}; }} divSchemes {{ default none; {div} }}
        gradSchemes {{ default Gauss linear; {grad} }}
        laplacianSchemes {{ default Gauss linear corrected; {laplacian} }} {more}"""
    }


@pytest.mark.parametrize(
    "stress",
    [
        f"laminar; laminar {{ model generalisedNewtonian; {CARREAU} }}",
        f"laminar; laminar {{ laminarModel generalizedNewtonian; {CARREAU} }}",
        f"""laminar; laminar {{ model generalisedNewtonian; generalisedNewtonianCoeffs
        {{ viscosityModel CrossPowerLaw; CrossPowerLawCoeffs {{ {LAW} }} }} }}""",
        "laminar; laminar { model generalisedNewtonian; viscosityModel Casson; Casson {m 0.01;} }",
        "laminar; laminar { model lambdaThixotropic; lambdaThixotropicCoeffs { nuInf 0.01; } }",
        f"RAS; RAS {{ model kOmegaSST; {CARREAU} }}",
        f"LES; LES {{ model WALE; WALECoeffs {{ {CARREAU} }} }}",
    ],
)
def test_shear_thinning_in_the_stress_model(case, stress):
    found = case({"constant/momentumTransport": f"simulationType {stress}"})
    assert found.nu == 0.01
    assert "non-Newtonian" in described(found).warnings[0]


@pytest.mark.parametrize(("solver", "nu"), [("icoFoam", 0.05), ("nonNewtonianIcoFoam", 0.01)])
def test_icofoam_ignores_the_viscosity_model(case, solver, nu):
    fluid = f"transportModel BirdCarreau; nu 0.05; BirdCarreauCoeffs {{ {LAW} }}"
    files = {"system/controlDict": f"application {solver};", "constant/transportProperties": fluid}
    assert case(files).nu == nu


@pytest.mark.parametrize(
    ("name", "limit", "noted"),
    [
        ("Gauss linear", 0, False),
        ("default", 0, False),
        ("limited", 0.5, False),
        ("grad(U)", 0.5, False),
        ("cellLimited Gauss linear 0.3", 0, True),
    ],
)
def test_the_gradient_of_linear_upwind_is_a_name(case, name, limit, noted):
    grad = "limited cellLimited Gauss linear 0.5; grad(U) $limited;"
    div = f"div(phi,U) Gauss linearUpwind {name}; div(phi,k) Gauss linearUpwind default;"
    found = described(case(schemes(grad=grad, div=div))).schemes
    assert found.convection.gradient == GradientScheme(cell_limit=limit)
    assert bool(found.notes) == noted


def test_the_selected_block_of_schemes_is_read(case):
    a, b = (schemes(div=f"div(phi,U) Gauss {s};")["system/fvSchemes"] for s in ("upwind", "linear"))
    found = case({"system/fvSchemes": f"select a; a {{ {a} }} b {{ {b} }} {b}"})
    assert described(found).schemes.convection.name == "upwind"
    with pytest.raises(ddrom.CaseError, match="entry select: there is no block c"):
        described(case({"system/fvSchemes": f"select c; {b}"}))


@pytest.mark.parametrize(
    "ddt",
    [
        "steadyState",
        "bounded localEuler",
        "CoEuler phi rho 1",
        "SLTS phi rho 1",
        "steadyInertial phi rho 1",
    ],
)
def test_a_time_scheme_that_is_not_true_time_is_refused(case, ddt):
    with pytest.raises(ddrom.CaseError, match="iterations, not instants"):
        ddrom.reduce(case(schemes(ddt)))


@pytest.mark.parametrize(
    "ddt", ["bounded Euler", "boundedBackward", "CrankNicolson ocCoeff { type scale; value 0.9; }"]
)
def test_true_time_passes_in_silence(case, ddt):
    found = ddrom.inspect(case(schemes(ddt)))
    assert found.notes == found.obstacles == ()


def test_crank_angles_are_not_taken_for_seconds(case):
    with pytest.raises(ddrom.CaseError, match="userTime engine"):
        ddrom.reduce(case({"system/controlDict": "userTime { type engine; omega 60 [rpm]; }"}))


@pytest.mark.parametrize(
    ("div", "model", "expected"),
    [
        ("", None, False),
        ("default Gauss linear;", None, False),
        ("", "simulationType laminar;", False),
        ("default Gauss linear;", "simulationType laminar;", True),
        ("div((nuEff*dev2(T(grad(U))))) Gauss linear;", None, True),
    ],
)
def test_an_unnamed_solver_has_the_stress_that_its_files_allow(case, div, model, expected):
    files = {"system/controlDict": "deltaT 1;", "constant/turbulenceProperties": model}
    assert described(case(files | schemes(div=div))).schemes.transposed_stress is expected


def test_the_laplacian_is_that_of_the_solvers_own_term(case):
    files = schemes(laplacian="laplacian(nu,U) Gauss linear orthogonal;")
    assert described(case(files)).schemes.laplacian == NormalScheme()
    files["system/controlDict"] = "application icoFoam;"
    assert described(case(files)).schemes.laplacian.orthogonal


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (schemes("BDF3"), "BDF3"),
        (schemes(laplacian="default Gauss linear limited faceCorrected 0.5;"), "faceCorrected"),
        (schemes(div="default Gauss cubic; div(phi,U) Gauss linear;"), "cubic"),
        (schemes(more="interpolationSchemes { default midPoint; }"), "midPoint"),
        (schemes(more='#includeEtc "mySchemes"'), "mySchemes"),
        ({"system/controlDict": "application myFoam;"}, "myFoam"),
        ({"constant/turbulenceProperties": "simulationType RAS; RAS { model mine; }"}, "mine"),
        ({"constant/turbulenceProperties": "simulationType RAS; RAS { model LRR; }"}, "LRR"),
        ({"constant/fvModels": "push { type semiImplicitSource; active no; }"}, "push"),
        (ORG | {"constant/MRFProperties": "rotor { active no; }"}, "rotor"),
        (ORG | {"constant/fvOptions": "push { type a; active no; }"}, "push"),
        ({"constant/momentumTransport": "simulationType laminar;"}, "turbulenceProperties"),
        ({"constant/MRFZones": "1 ( rotor { omega 1; } )"}, "MRFZones"),
    ],
)
def test_what_ddrom_lacks_is_warned_of_by_name(case, files, name):
    (note,) = ddrom.inspect(case(files, turbulent=True)).notes
    assert name in note


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("type scalarSemiImplicitSource; injectionRateSuSp { T (1 0); }", False),
        ("type semiImplicitSource; semiImplicitSourceCoeffs { sources { T { } } }", False),
        ("type scalarCodedSource; fields (k);", False),
        ("type limitTemperature;", False),
        ("type semiImplicitSource; sources { T { } U { } }", True),
        ('type coded; fields ("(T|U)");', True),
        ("type massSource; fieldValues { T 300; }", True),
        ("type explicitPorositySource;", True),
    ],
)
def test_only_a_source_on_the_flow_is_a_momentum_source(case, source, expected):
    found = described(case({"constant/fvOptions": f"a {{ {source} }}"}))
    assert found.has_momentum_sources is expected
    assert ("closure" in found.warnings[0]) is expected


@pytest.mark.parametrize("tail", ["/* settings I tried before", "}"])
def test_what_trails_the_last_entry_is_ignored(case, tail):
    found = case(schemes(div="div(phi,U) Gauss upwind;", more=tail))
    assert described(found).schemes.convection.name == "upwind"


@pytest.mark.parametrize("directive", ["#print", '#message "hello"', "#codeBlock #endCodeBlock"])
def test_a_directive_that_adds_nothing_hides_nothing(case, directive):
    div = f"{directive}\ndiv(phi,U) Gauss upwind;\n{directive}"
    found = described(case(schemes(div=div)))
    assert (found.schemes.convection.name, found.warnings) == ("upwind", ())


def test_gravity(case):
    assert described(case({})).gravity is None
    assert described(case({"constant/g": "value (0 -981 0) [cm/s^2];"})).gravity == (0, -9.81, 0)


def test_each_dictionary_is_read_once(case, monkeypatch):
    from ddrom.foam import dictionary

    paths, read = [], dictionary.read_dictionary
    monkeypatch.setattr(dictionary, "read_dictionary", lambda p, r: paths.append(p) or read(p, r))
    ddrom.inspect(case({}))
    assert len(paths) == len(set(paths)) == 4
