import csv

import pytest

from ddrom.report import html
from ddrom.report.curves import spectrum_figure
from ddrom.report.writing import file_stem, whole_file, write_records


def test_names_stay_text_in_csv_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "@x", "-y", 'a,"b"\nc']
    records = [{"patch": name, "value": -1.5, "lost": float("inf")} for name in names]
    write_records(tmp_path / "t.csv", records)
    with (tmp_path / "t.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["patch"] for row in rows] == ["'=1+1", "'@x", "'-y", 'a,"b"\nc']
    assert {(row["value"], row["lost"]) for row in rows} == {("-1.5", "")}


def test_file_stems_are_short_distinct_and_have_no_separator():
    stems = [file_stem(n) for n in ("../a", "..%2Fa", "a\\b", "x" * 300, "x" * 300 + "y")]
    assert len(set(stems)) == len(stems)
    assert all(len(stem) < 200 and not set(stem) & set("/\\") for stem in stems)


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_every_piece_of_a_page_escapes_its_text():
    text = '"><script>'
    pieces = [html.element("p", text), html.table([text], [[text]]), html.picture(b"", text)]
    assert "<script>" not in html.document(text, pieces)


def test_a_label_is_not_read_as_mathematics(reduction):
    assert spectrum_figure({r"$\bad{$": reduction.eigenvalues["U"]}, {}).startswith(b"\x89PNG")
