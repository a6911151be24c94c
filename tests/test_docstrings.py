"""Every public name says what it takes and gives, and its example runs."""

import doctest
import inspect
from pathlib import Path

import numpy as np
import pytest

import ddrom
from ddrom.model.forces import Coefficients, Forces

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")


def public():
    named = {name: getattr(ddrom, name) for name in ddrom.__all__ if name != "fvc"}
    named |= {f"fvc.{name}": getattr(ddrom.fvc, name) for name in ddrom.fvc.__all__}
    named |= {"Forces": Forces, "Coefficients": Coefficients}
    for name, each in dict(named).items():
        if inspect.isclass(each):
            methods = inspect.getmembers(each, inspect.isfunction)
            named |= {f"{name}.{key}": method for key, method in methods if key[0] != "_"}
    return named


@pytest.mark.parametrize(("name", "each"), public().items(), ids=list(public()))
def test_it_is_documented_and_its_example_runs(name, each, tmp_path, monkeypatch, wake, wake_model):
    text = inspect.getdoc(each)
    if inspect.isfunction(each):
        signature = inspect.signature(each)
        for parameter in signature.parameters.keys() - {"self"}:
            assert parameter in text.partition("Parameters")[2]
        assert ("Returns" in text) == (signature.return_annotation is not None)

    monkeypatch.chdir(tmp_path)
    Path("ddrom-demo").mkdir()
    Path("ddrom-demo/cylinder").symlink_to(wake)
    wake_model.save("ddrom-demo/model.h5")
    example = doctest.DocTestParser().get_doctest(text, {"ddrom": ddrom, "np": np}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted and not result.failed
