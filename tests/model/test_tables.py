import csv

import numpy as np
import pytest

from ddrom.model.spreadsheet import read_spreadsheet
from ddrom.model.tables import as_table


@pytest.mark.parametrize(
    "content",
    [
        b"0,1\n1.5,2.5\n",
        b"\xef\xbb\xbftime;Faktor\r\n0;1\r\n1,5;2,5\r\n;\r\n",
        b'Zufluss \xe4\n\n"t","f"\n"0","1"\n"1,5","2,5"\n',
        "t\tf\n0\t1\n1,5\t2,5\n".encode("utf-16"),
        b"# t f\n0   1\n1.5 2.5E+00\n",
        b"factor,time\n1,0\n2.5,1.5\n",
        b"# factor time\n1 0\n2.5 1.5\n",
        b"Factor over time\n0 1\n1.5 2.5\n",
        b"time (s)  factor (-)\n0  1\n1.5  2.5\n",
        b",T,t,factor\n0,300,0,1\n1,310,1.5,2.5\n",
        b'note,TIME_MS,Factor [%]\n"calm,\nso far",0,100\nn/a,1500,250\n',
        b'Rows,2\n\ntime,factor\nms,-\n0,100%\n"1,500.0",250 %\n',
        b"0 1\n1,5 2,5\n",
        b"Time [s],inlet\ns,-\n0 s,1\n1.5 s,2.5\n",
        b"x,y\r0,1\r1.5,2.5",
        b"0, 1, calm\n1.5, 2.5, gust\n",
        b"sep=;\n0;1;\n1,5;2,5;\n",
    ],
)
def test_tables_read_as_spreadsheets_save_them(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(content)
    assert as_table(path).tolist() == [[0, 1], [1.5, 2.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n1,5,2,5\n", "line 2: 4 columns"),
        ("0;1\n1.00,5;2\n", "line 2: '1.00,5' is not a plain number"),
        ("0;1\n500;1\n1.000;2\n", "line 3: .*decimals or thousands"),
        ("time,factor\n#DIV/0!,1\n90,1.02\n", "line 2: '#DIV/0!'"),
        ("#N/A,#N/A\n90,1.02\n", "line 1: '#N/A'"),
        ("a,b\n#####,#####\n90,1.02\n", "line 2: '#####'"),
        ("time,factor\nsoon,low\n90,1.02\n", "line 2: 'soon'"),
        ("time,factor\n80,\n90,1.02\n", "line 2: ''"),
        ("time,factor\n80,1,02\n", "line 2: 3 columns"),
        ("time,a,b\n80,1,2\n", "numbers count 3 .'time', 'a', 'b'"),
        ("time [days],factor\n80,1\n", "unit of time 'days'"),
        ('time,factor,note\n80,1,"calm\n90,2,gust\n', "not closed"),
        ("PK\x03\x04", "workbook"),
        ("0;1,5\n1.000;2\n", "mix points and commas"),
        ("0,1\n1,n/a\n", "line 2: 'n/a'"),
        ("1,1\n0,2\n", "the time 0 follows 1"),
        ("t,f\n", "has no row"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(tmp_path, content, message):
    (path := tmp_path / "table.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        as_table(path)


def test_any_named_columns_can_be_read(tmp_path):
    (path := tmp_path / "readings.csv").write_text("p1;Zeit [min];p2 (Pa)\n1,5;2;-3\n")
    sheet = read_spreadsheet(path)
    assert (sheet.names, sheet.time_column) == (["p1", "Zeit", "p2"], 1)
    assert sheet.numbers([1, 2, 0]).tolist() == [[120, -3, 1.5]]


def test_every_spelling_gives_the_same_table_and_no_bad_cell_passes(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "table.csv"

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    for _ in range(300):
        table = np.column_stack([np.cumsum(rng.uniform(1, 900, 4)), rng.normal(size=4)]).round(2)
        delimiter, mark = pick((",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","))
        form = pick("{:.2f}", "{:.6e}", "{:g}")
        rows = [[pick("time", "Time [s]", "t"), pick("factor", "FACTOR "), "note", "run"]]
        for time, factor in table:
            numbers = [form.format(x).replace(".", mark) for x in (time, factor)]
            rows.append([*numbers, pick("", "a; b, c", "é 2", "#REF!"), "7"])
        if spoiled := rng.random() < 0.3:
            rows[pick(1, 2, 4)][pick(0, 1)] = pick("", "#DIV/0!", "#N/A", "NaN", "ca. 1", "Err:502")
        order = rng.permutation(pick(2, 3, 4))
        rows = pick([], [["Inflow 2"], []]) + [[row[i] for i in order] for row in rows]
        with path.open(
            "w", encoding=pick("utf-8", "utf-8-sig", "utf-16", "cp1252"), newline=""
        ) as f:
            quoting, ending = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("\n", "\r\n", "\r")
            csv.writer(f, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(
                rows
            )
        if spoiled:
            with pytest.raises(ValueError, match="is not a plain number"):
                as_table(path)
        else:
            np.testing.assert_array_equal(as_table(path), table)
