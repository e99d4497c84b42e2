import pytest

from tests.report.helpers import trial


@pytest.fixture(scope="module")
def data():
    return trial()
