import warnings

import pytest

import ddrom

from . import tiny
from .commands import call


@pytest.fixture(scope="package")
def channels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("channels")
    return [tiny.channel(folder / f"nu-{nu}", nu) for nu in (0.1, 0.12, 0.14)]


@pytest.fixture(scope="package")
def demo(tmp_path_factory):
    """The folder that `ddrom demo` wrote, and its result."""
    folder = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return folder / "ddrom-demo", call("demo")


@pytest.fixture(autouse=True)
def _quietly_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore", category=ddrom.ModelWarning):
        yield
