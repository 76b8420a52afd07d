import pytest
from support import connect


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.db"


@pytest.fixture
def db(path):
    connection = connect(path)
    yield connection
    connection.close()
