import pytest

from tests.server import app_client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("server")) as client:
        yield client
