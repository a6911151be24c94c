"""Every encoding of a case reads as the clean one."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ddrom.foam.dictionary import read_dictionary
from ddrom.foam.store import Store
from tests.reading import forms
from tests.reading.forms import Form

FORMS = [
    {},
    {"gzipped": True},
    {"version": False},
    {"meta": True},
    {"crlf": True},
    {"bom": True},
    {"latin1": True},
    {"one_line": True},
    {"compact_faces": True},
    {"empty_list": "0"},
    {"empty_list": "\n0\n(\n)\n"},
    {"groups": "List<word>\n1\n(\nwall\n)\n"},
    {"groups": "(wall)"},
    {"label_bits": 64},
    {"scalar_bits": 32},
    {"big_endian": True},
    {"big_endian": True, "label_bits": 64, "scalar_bits": 32},
    {"arch": False},
    {"arch": False, "label_bits": 64},
    {"arch": False, "label_bits": 64, "compact_faces": True},
    {"arch": False, "scalar_bits": 32},
]

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def check_round_trip(root, mesh, form, width=3, seed=0):
    values = forms.random_values(mesh, width, seed)
    forms.write_mesh(root, mesh, form)
    forms.write_field(root / "1/f", mesh, values, form)
    store = Store(root)
    forms.assert_same_mesh(store.topology, mesh)
    np.testing.assert_array_equal(forms.read(store, "f")[0], values)


@pytest.mark.parametrize("binary", [False, True], ids=["ascii", "binary"])
@pytest.mark.parametrize("choices", FORMS, ids=str)
def test_each_form_reads_as_the_clean_case(tmp_path, binary, choices):
    check_round_trip(tmp_path, forms.strip(), Form(binary=binary, **choices))


@seeded
@given(
    switches=st.fixed_dictionaries(
        {name: st.booleans() for name, value in vars(Form()).items() if isinstance(value, bool)}
    ),
    bits=st.tuples(st.sampled_from([32, 64]), st.sampled_from([32, 64])),
    make=st.sampled_from([forms.strip, forms.cube]),
    width=st.sampled_from([1, 3, 6, 9]),
    seed=st.integers(0, 1000),
)
def test_random_forms_read_back(tmp_path_factory, switches, bits, make, width, seed):
    form = Form(**switches, label_bits=bits[0], scalar_bits=bits[1])
    form = replace(form, arch=form.arch or form.big_endian)
    check_round_trip(tmp_path_factory.mktemp("form"), make(), form, width, seed)


def test_a_last_cell_that_owns_no_face_is_counted(tmp_path):
    forms.write_mesh(tmp_path, forms.cube())
    mesh = Store(tmp_path).topology
    assert (mesh.owner.max(), mesh.n_cells) == (25, 27)


def test_decimals_are_rounded_as_python_rounds_them(tmp_path):
    random = np.random.default_rng(0)
    numbers = random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)
    texts = [f"{x:{spec}}" for x in numbers for spec in (".6g", ".12g", ".17g", ".3E", ".25f")]
    texts += ["5.", ".5", "+5", "-0", "1e-400", "4.9e-324", "9007199254740993", "1" + "0" * 40]
    (tmp_path / "d").write_text(f"x List<scalar> {len(texts)}(\n" + "\n".join(texts) + "\n);")
    found = read_dictionary(tmp_path / "d", tmp_path)["x"][:, 0]
    assert found.tobytes() == np.array(list(map(float, texts))).tobytes()


@pytest.mark.parametrize(
    "entry",
    [
        "uniform (1 2 3)",
        "uniform(1 2 3)",
        "(1 2 3)",
        "nonuniform List<vector> 3{(1 2 3)}",
        "nonuniform 3{(1 2 3)}",
        "nonuniform 3((1 2 3)(1 2 3)(1 2 3))",
        "nonuniform List<vector>((1 2 3) ( 1\t2 3 ) /* ) */ (1 2 3 // )\n))",
        "uniform ($one #eval{ 2 * $one } 3.0e+0)",
    ],
)
def test_spellings_of_a_value(tmp_path, entry):
    forms.write_mesh(tmp_path, forms.strip())
    boundary = 'boundaryField { ".*" { type fixedValue; value $internalField; } }'
    entry = entry if "nonuniform" not in entry else f"{entry}; v (1 2 3)"
    boundary = boundary.replace("$internalField", "uniform $v") if "; v" in entry else boundary
    body = f"one 1; internalField {entry}; {boundary}"
    Form().save(tmp_path / "0/U", "volVectorField", body.encode())
    assert (forms.read(tmp_path, "U") == [1, 2, 3]).all()


@pytest.mark.parametrize(
    "recode",
    [
        lambda data: data.decode().encode("utf-16"),
        lambda data: b"\xfe\xff" + data.decode().encode("utf-16-be"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: gzip.compress(data[:100]) + gzip.compress(data[100:]),
    ],
    ids=["utf-16", "utf-16-be", "carriage returns", "gzip members with no suffix"],
)
def test_other_encodings(tmp_path, recode):
    forms.write_flow(tmp_path, ["1"])
    clean, path = forms.read(tmp_path, "U"), tmp_path / "1/U"
    path.write_bytes(recode(path.read_bytes()))
    np.testing.assert_array_equal(forms.read(tmp_path, "U"), clean)


def test_threads_give_each_folder_its_row(tmp_path):
    times = [str(time) for time in range(1, 20)]
    mesh = forms.write_flow(tmp_path, times, Form(binary=True, gzipped=True))
    expected = [forms.random_values(mesh, 3, seed) for seed in range(len(times))]
    np.testing.assert_array_equal(forms.read(tmp_path, "U", threads=3), expected)


def test_time_folders_are_told_from_others(tmp_path):
    for name in ("1e-05", "-1", "0", "0.000", "10", "2", "0.orig", "1_0", "nan", "1e999", "\u0663"):
        (tmp_path / name).mkdir()
    (tmp_path / "0.000/U").touch()
    (tmp_path / "0.000/p.gz").touch()
    (tmp_path / "0.000/U.orig").touch()
    (tmp_path / "3").touch()
    store = Store(tmp_path)
    assert [folder.name for folder in store.times] == ["-1", "0.000", "1e-05", "2", "10"]
    assert store.field_names(store.times[1]) == ("U", "p")
    assert [store.has("p", folder) for folder in store.times] == [False, True, False, False, False]


def test_a_mesh_in_a_time_folder_holds_from_then_on(tmp_path):
    mesh = forms.write_flow(tmp_path, ["0", "1", "2"])
    forms.write_mesh(tmp_path, forms.cube())
    forms.write_mesh(tmp_path, mesh, folder="1")
    store = Store(tmp_path)
    forms.assert_same_mesh(store.topology, mesh)
    assert forms.read(store, "U", store.times[1:]).shape == (2, mesh.n_nodes, 3)


def test_a_cyclic_that_holds_both_sides_is_split(tmp_path):
    mesh = forms.strip()
    ends = replace(mesh.patches[0], name="ends", type="cyclic", size=2)
    mesh = replace(mesh, patches=(ends, *mesh.patches[3:]))
    forms.write_mesh(tmp_path, mesh)
    forms.write_field(tmp_path / "1/p", mesh, forms.random_values(mesh, 1))
    boundary = 'ends { type cyclic; value nonuniform 2(-3 3); } ".*" { type calculated; value 0; }'
    body = f"internalField uniform 3; boundaryField {{ {boundary} }}"
    Form().save(tmp_path / "1/phi", "surfaceScalarField", body.encode())

    store = Store(tmp_path)
    halves = [(p.name, p.start, p.size, p.partner) for p in store.topology.patches[:2]]
    assert halves == [("ends_half0", 2, 1, 1), ("ends_half1", 3, 1, 0)]
    assert forms.read(store, "phi")[0, :5, 0].tolist() == [3, 3, -3, 3, 0]
    np.testing.assert_array_equal(forms.read(store, "p")[0, 5:], forms.random_values(mesh, 1)[5:])
