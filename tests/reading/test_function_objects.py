import pytest

from ddrom.case.function_objects import function_objects
from tests.openfoam import write

BODY = 'type forces; patches (body "wing.*"); rho rhoInf; rhoInf 2;'
CALL = 'forcesIncompressible(patches = (body "wing.*"), rhoInf=$density'
NO_ETC = '#includeEtc "none/forcesIncompressible.cfg"\npatches (body "wing.*"); rhoInf 2;'


@pytest.mark.parametrize(
    "files",
    [
        {"controlDict": f"functions {{ drag {{ {BODY} }} off {{ {BODY} enabled no; }} }}"},
        {"controlDict": f"functions ( drag {{ {BODY} }} );"},
        {"functions": f"drag {{ {BODY} }}"},
        {"controlDict": '#include "functions"', "functions": f"functions {{ drag {{ {BODY} }} }}"},
        {"controlDict": "functions { #includeFunc drag }", "drag": BODY},
        {"functions": "#includeFunc drag", "drag": NO_ETC},
        {"functions": f"density 2;\n#includeFunc {CALL}, name=drag)"},
        {
            "controlDict": "solver incompressibleFluid; functions { drag { type probes; } }",
            "functions": f"drag {{ {BODY} }}",
        },
    ],
)
def test_every_place_that_declares_one(tmp_path, files):
    for name, text in files.items():
        write(tmp_path, f"system/{name}", text)
    found = function_objects(tmp_path)
    assert list(found) == ["drag"]
    values = [found["drag"][key] for key in ("type", "patches", "rho", "rhoInf")]
    assert values == ["forces", ["body", "wing.*"], "rhoInf", 2]


def test_a_call_with_no_name_is_named_by_its_text(tmp_path):
    write(tmp_path, "system/functions", "#includeFunc mag(U)\n#includeFunc probes(p, a = (1 2))")
    found = function_objects(tmp_path)
    assert list(found) == ["mag(U)", "probes(p,a=(12))"]
    assert found["mag(U)"]["field"] == "U"
