import contextlib
import io
import json
from dataclasses import dataclass

import pytest

from ddrom.cli.main import main
from tests.report.waves import write_waves


@dataclass
class Answer:
    code: int
    out: str
    err: str

    @property
    def data(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The one line of a refusal."""
        assert self.code != 0
        assert self.out == ""
        (line,) = self.err.splitlines()
        return line


def call(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(word) for word in words])
    return Answer(code, out.getvalue(), err.getvalue())


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="package")
def demo(tmp_path_factory):
    """The result of `ddrom demo`, run over the remains of an earlier one, and its folder."""
    root = tmp_path_factory.mktemp("demo")
    for name in ("model.h5", "demo.png", "cylinder/120/U"):
        (path := root / "ddrom-demo" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("stale")
    with contextlib.chdir(root):
        return call("demo", "--json").data, root / "ddrom-demo"


@pytest.fixture
def model(demo):
    return demo[1] / "model.h5"


@pytest.fixture
def waves(tmp_path):
    return write_waves(tmp_path / "waves", count=12)
