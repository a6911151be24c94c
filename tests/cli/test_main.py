import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ddrom
from ddrom.cli.result import Result
from ddrom.cli.terminal import printable
from ddrom.report.text import command_line
from tests.cli.conftest import call

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(ddrom.__file__).parents[1])}


def start(*words, **options):
    return subprocess.Popen(
        [sys.executable, *map(str, words)], env=ENVIRONMENT, stderr=subprocess.PIPE, **options
    )


def test_help_imports_nothing_heavy():
    process = start("-X", "importtime", "-m", "ddrom", "--help", stdout=subprocess.PIPE, text=True)
    out, imports = process.communicate()
    assert all(name in out for name in ("demo", "inspect", "build", "run", "report", "study"))
    assert not [name for name in ("numpy", "rich", "matplotlib", "_core") if name in imports]


def test_a_closed_pipe_is_quiet(waves):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("-m", "ddrom", "inspect", waves, stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == b""
    assert process.returncode == 128 + signal.SIGPIPE


def test_an_interrupt_ends_cleanly(waves, monkeypatch):
    monkeypatch.setattr(
        "ddrom.api.build.reduced_cases", lambda *_, **__: signal.raise_signal(signal.SIGINT)
    )
    answer = call("build", waves)
    assert (answer.code, answer.error) == (130, "ddrom: interrupted")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["build"], "required: CASE"),
        (["build", "x", "--modes", "0"], "'0' is not a whole number"),
        (["run", "x", "--end", "nan"], "'nan' is not a finite number"),
        (["run", "x", "--inflow", "2"], "neither PATCH=NUMBER nor"),
        (["report", "x", "--slice", "w"], "'w' is not x, y or z"),
    ],
)
def test_a_wrong_command_line_is_one_message(words, message):
    answer = call(*words)
    assert answer.code == 2
    assert message in answer.error


@pytest.mark.parametrize("command", ["inspect", "build", "run", "report", "study"])
def test_a_missing_input_is_one_message_and_leaves_nothing(command):
    assert "nowhere" in call(command, "nowhere").error
    assert not list(Path().iterdir())


def test_json_has_no_nan():
    text = Result("", {"x": np.array([1.0, np.nan]), "y": np.inf}).as_json()
    assert "".join(text.split()) == '{"x":[1.0,null],"y":null}'


def test_names_stay_text_in_commands_and_on_the_terminal():
    line = command_line("run", Path("-a b;$(c)'.h5"))
    assert shlex.split(line) == ["ddrom", "run", "./-a b;$(c)'.h5"]
    assert printable("\x1b[2J\udcffé") == "\\x1b[2J\\udcffé"
