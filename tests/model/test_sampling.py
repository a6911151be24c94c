"""Snapshots that are too far apart."""

import pytest

import ddrom

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")


@pytest.mark.parametrize("stride", range(2, 17))
def test_a_model_is_right_between_its_snapshots_or_fails(wake, tmp_path, stride):
    """The wake repeats, every 15.4 snapshots."""
    model = ddrom.build(wake, stride=stride)
    said = " ".join(model.summary.warnings)
    assert "not repeat" not in said
    assert ("too far apart" in said) == (stride > 3)
    if stride <= 3:
        assert model.solve().errors(ddrom.Case(wake)).velocity.mean() < 0.01
    if stride in (3, 4, 15):
        verdict = model.report(tmp_path / "report.html", wake, stride=stride).verdict
        assert verdict == ("no" if stride > 3 else "yes")
