import pytest

from tests.stoc.spark.sessions import running_spark


@pytest.fixture(scope="session")
def spark():
    with running_spark() as session:
        yield session
