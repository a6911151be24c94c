import pytest

import ddrom
from tests.report.waves import write_waves


@pytest.fixture(scope="package")
def waves(tmp_path_factory):
    return ddrom.Case(write_waves(tmp_path_factory.mktemp("waves")))


@pytest.fixture(scope="package")
def reduction(waves):
    return ddrom.reduce(waves)
