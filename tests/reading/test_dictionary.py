import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ddrom._errors import CaseError
from ddrom.foam.dictionary import read_dictionary
from ddrom.foam.rendering import name_token, render_entries
from ddrom.foam.tokens import Quoted, Units


@pytest.fixture
def parse(tmp_path):
    def parse(text, **others):
        for name, contents in {"system/d": text, **others}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(contents)
        return read_dictionary(tmp_path / "system/d", tmp_path)

    return parse


@pytest.mark.parametrize(
    "text",
    [
        "x 1; x 2;",
        ";; x 2;;",
        "{ x 2; }",
        "a 2; x $a;",
        "a 2; x ${a};",
        "a 2; b $a; a 3; x $b;",
        "a { b 2; } x $a.b;",
        "a { b 2; } x ${a.b};",
        "a { b 2; } x $:a.b;",
        "a { b 2; } x ${/a/b};",
        "a { b 2; } x $a/b;",
        "a { b 2; } x $!a/b;",
        "a.b 2; a { b 3; } x $a.b;",
        "a 2; s { a 3; t { b $...a; } } x $s.t.b;",
        "a 2; s { a 3; b ${../a}; } x $s.b;",
        "s { a 2; t { b $:s.a; } } x $s.t.b;",
        "n a; a 2; x ${${n}};",
        "n x; $n 2;",
        '"a.*" 2; x $abc;',
        "a { x 2; } $a;",
        "a { b 2; } a { c 3; } x $a.b;",
        "a { s { b 2; } } c { $a; s { b 3; } } x $a.s.b;",
        "a -2; x -$a;",
        "a -2; x #neg $a;",
        "x ${DDROM_UNSET:-2};",
        "a -1; x #eval{ 1 - $a };",
        'x #eval "sqrt(4)";',
        "x #eval #{ 8 / 2 / 2 // halves\n #};",
        "x ${{ 1 < 2 && !false ? max(1, 2) : 3 }};",
        "v (0 2 0); x #eval{ mag(2 * vector(0, 1, 0)) };",
        "x 2; #default x 3;",
        "#inputMode protect\n x 2; x 3;",
        "a { b 1; } #overwrite a { c 2; } x ${a.b:-2};",
        "a on;\n#if $a\n x 2;\n#else\n x 3;\n#endif",
        "#if 0\n #if 1\n x 1; #endif\n#elif #eval{ 1 > 0 }\n x 2;\n#else\n x { y 3; }\n#endif",
        "a b;\n#ifeq $a b\n x 2;\n#endif",
        '"(x|y)" 2;',
        '"x.*" 1; "[[:alpha:]]" 2;',
        '".*" 1; "x.*" 1; ".*" 2;',
        'x 2; ".*" 3;',
        'y #calc "1 + 1"; x 2; z #codeStream { code #{ os << "}"; #}; };',
        "#includeFunc mag(U)\n#includeFunc probes\n(\n points=((0 0 0)), p\n)\nx 2;",
        '#includeIfPresent "none"\n#sinclude "$DDROM_UNSET/none"\nx 2;',
        '#includeEtc "caseDicts/none"\nx 2;',
        "x\u00a02;",
    ],
)
def test_ways_to_say_two(parse, text):
    assert parse(text)["x"] == 2


@pytest.mark.parametrize(
    "path",
    [
        "../constant/i",
        "<constant>/i",
        "<case>/constant/i",
        "$FOAM_CASE/constant/i",
        "${D}/i",
        "$e/i",
    ],
)
def test_paths_of_includes(parse, tmp_path, monkeypatch, path):
    monkeypatch.setenv("D", str(tmp_path / "constant"))
    files = {"constant/i": 'FoamFile { format ascii; } #include "j"', "constant/j": "x $a;"}
    assert dict(parse(f'a 2; e "../constant"; #include "{path}"', **files))["x"] == 2


def test_include_etc_looks_in_the_installation(parse, tmp_path, monkeypatch):
    monkeypatch.setenv("WM_PROJECT_DIR", str(tmp_path))
    assert parse('#includeEtc "i"', **{"etc/i": "x 2;"})["x"] == 2


def test_values_keep_their_kinds(parse):
    key = "div((nuEff*dev2(T(grad(U)))))"
    found = parse(f'{key} Gauss linear; a [m/s] 1e3 "b \\" c" (3 (1 0 0)); t #include "t";', **{
        "system/t": "((0 1))"
    })  # fmt: skip
    assert found[key] == ("Gauss", "linear")
    assert found["a"] == ("m/s", 1000.0, 'b " c', [3, [1, 0, 0]])
    assert list(map(type, found["a"])) == [Units, float, Quoted, list]
    assert found["t"] == [[0, 1]]


def test_eval_knows_angles(parse):
    assert parse("x #eval{ sin(degToRad(30)) * pi() };")["x"] == pytest.approx(math.pi / 2)


def test_remove(parse):
    assert list(parse('a 1; b 1; c1 1; c2 1; d 1; #remove a\n#remove (b "c.*")')) == ["d"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x #calc "1 + 1";', "never runs"),
        ('a #calc "1"; x (0 $a 0);', "never runs"),
        ('a #calc "1"; x #eval{ 2 * $a };', "cannot be evaluated"),
        ("x #eval{ 1 / 0 };", "cannot be evaluated"),
        ("x #eval{ rand() };", "cannot be evaluated"),
        ("x #eval{ 2 ^ 3 };", "cannot be evaluated"),
        ("x #eval{" + "(" * 1000 + "1" + ")" * 1000 + "};", "cannot be evaluated"),
        ("x $undefined;", r"\$undefined is not defined"),
    ],
    ids=lambda value: value[:30],
)
def test_a_value_that_is_not_known_fails_only_when_asked_for(parse, text, cause):
    found = parse(f"{text} y 1;")
    assert found["y"] == 1
    with pytest.raises(CaseError, match=f"system/d, entry x: .*{cause}"):
        found["x"]


DOUBLINGS = "a0 1;" + "".join(f"a{n + 1} $a{n} $a{n};" for n in range(60))
DEEPENINGS = "a0 1;" + "".join(f"a{n + 1} ($a{n});" for n in range(200))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1;\nb {\n c 2;", "line 3: the file is cut off: expected '}' to close 'b'"),
        ("a { b 1 }", "line 1: expected ';' to end the entry 'b'"),
        ("a 1;\n} b 2;", "line 2: a '}' closes nothing"),
        ('a "b;\nc 1;', "line 1: a string has no closing quote"),
        ("a { b 1; /* c }", "cut off: expected '}' to close 'a'"),
        ("# a note\na 1;", "a comment starts with //"),
        ("#if 1\na 1;", "has no #endif"),
        ('#if #calc "1"\na 1;\n#endif', "cannot be evaluated"),
        ('#include "none"', "the included file .*system/none is missing"),
        ('#include "."', "is not a regular file"),
        ('#include "d"', "includes nest deeper than the limit of 32"),
        ('#sinclude "none"\n' * 1001, "than the limit of 1000"),
        ("a " + "(" * 100_000, "nest deeper than the limit of 100"),
        ("a {" * 100_000, "nest deeper than the limit of 100"),
        (DOUBLINGS, "copy more than the limit of 64 MB"),
        (DEEPENINGS, "nest deeper than the limit of 100"),
        ("a List<tensor> 2000000000();", "too short for a list of 2000000000"),
        ("a List<scalar> 99999999999999999999(1);", "more than 2147483647 items"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_and_limits_name_the_file_and_the_cause(parse, text, message):
    with pytest.raises(CaseError, match=f"system/.*{message}"):
        parse(text)


def test_a_repeated_item_takes_no_memory(parse):
    found = parse("a List<vector> 2000000000{(1 2 3)};")["a"]
    assert found.shape == (2_000_000_000, 3)
    assert found.strides[0] == 0


names = st.text(
    st.characters(min_codepoint=32, max_codepoint=126, exclude_characters="\\"), min_size=1
)
leaves = st.integers(-(2**40), 2**40) | st.floats(allow_nan=False, allow_infinity=False)
values = st.recursive(
    leaves | names.map(name_token),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(names.map(name_token), inner),
    max_leaves=8,
)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(entries=st.dictionaries(names.map(name_token), values, max_size=4))
def test_rendered_entries_read_back(tmp_path_factory, entries):
    path = tmp_path_factory.getbasetemp() / "rendered"
    path.write_bytes(render_entries(entries))
    assert read_dictionary(path, path.parent).entries == entries
