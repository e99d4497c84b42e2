import pytest

import dina
from tests.estimation.flexible.helpers import CALL, draw, step


@pytest.fixture(scope="module")
def stepped():
    data = draw(step)
    return data, dina.nonparametric(CALL, data)
