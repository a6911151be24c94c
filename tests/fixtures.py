"""The packaged wake, shared by all tests: the first two thirds train, the rest judges."""

import pytest

import ddrom
from ddrom.api.demo import unpack_case


@pytest.fixture(scope="session")
def wake(tmp_path_factory):
    return unpack_case(tmp_path_factory.mktemp("wake"))


@pytest.fixture(scope="session")
def early(wake):
    return ddrom.Case(wake, end=107.6)


@pytest.fixture(scope="session")
def late(wake):
    return ddrom.Case(wake, start=108)


@pytest.fixture(scope="session")
def consistent(early):
    return ddrom.reduce(early, modes=12)


@pytest.fixture(scope="session")
def paper(early):
    return ddrom.reduce(early, modes=12, operators="paper")


@pytest.fixture(scope="session")
def wake_model(consistent):
    return consistent.model(9)
