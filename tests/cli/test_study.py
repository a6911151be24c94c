import csv
from pathlib import Path

from tests.cli.conftest import call
from tests.report.waves import write_waves


def test_each_experiment_has_a_table_and_a_figure_on_the_page(tmp_path, monkeypatch):
    # One such figure is drawn in the report's tests; eighteen would take most of the time.
    monkeypatch.setattr("ddrom.study.figures.error_figure", lambda *_: b"png")
    case = write_waves(tmp_path / "waves", count=31, harmonics=2)
    results = call("study", case, "--json").data["results"]
    keys = {record["experiment"] for record in results}
    assert {"sup-velocity", "ppe-prediction", "windows-d"} <= keys
    figures = {path.stem for path in Path("study/figures").iterdir()}
    assert figures == keys | {"eigenvalues", "ranks", "fields"}
    assert {path.stem for path in Path("study/tables").iterdir()} == figures - {"fields"} | {
        "summary"
    }
    assert Path("study/index.html").read_text().count("<img") == len(figures)

    with Path("study/tables/summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["model"] for row in rows] == [record["model"] for record in results]
    finished = [row for row in rows if row["status"] == "ok"]
    assert len(finished) > len(rows) / 2
    assert all(float(row["p"]) >= float(row["p_floor"]) - 1e-7 for row in finished)
    assert "--overwrite" in call("study", case).error
