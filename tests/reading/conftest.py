import pytest

from tests.reading import sector


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    return sector.solve(tmp_path_factory.mktemp("whole") / "sector")


@pytest.fixture(scope="session")
def split(whole, tmp_path_factory):
    """Both the whole case and its parts."""
    return sector.decompose(sector.copy(whole, tmp_path_factory.mktemp("split")))
