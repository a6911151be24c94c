import os
import signal

import pytest

from tests import openfoam

pytest_plugins = ["tests.fixtures"]


def pytest_configure(config):
    config.addinivalue_line("markers", "openfoam: runs OpenFOAM's programs")


def pytest_collection_modifyitems(items):
    if not openfoam.available():
        for item in items:
            if item.get_closest_marker("openfoam"):
                item.add_marker(pytest.mark.skip(reason="OpenFOAM is not installed"))


def _fail_skip_under_ci(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"under CI a skip is a failure: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_under_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_under_ci((yield))


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_raises():
    """A shell starts background jobs with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
