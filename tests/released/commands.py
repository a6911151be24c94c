"""Runs `python -m ddrom` within this process, and reads what it wrote."""

import csv
import io
import json
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest


def execute(*words, out=None):
    """The exit code, standard output and standard error."""
    out, error = out or io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["ddrom", *map(str, words)]),
        redirect_stdout(out),
        redirect_stderr(error),
        pytest.raises(SystemExit) as ending,
    ):
        runpy.run_module("ddrom", run_name="__main__")
    return ending.value.code or 0, out.getvalue(), error.getvalue()


def call(*words):
    """The JSON of a command that must succeed."""
    code, out, error = execute(*words, "--json")
    assert code == 0, error
    return json.loads(out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def refused(*words):
    """The exit code of a command that must fail with a message."""
    code, out, error = execute(*words)
    assert not out
    assert error.strip()
    assert "Traceback" not in error
    return code


def has(found, names):
    """Whether these keys or columns are there, in this order. More may have been added."""
    names = names.split()
    return [name for name in found if name in names] == names


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [float(row[name]) for row in rows]
