import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

from tests.helpers import study

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def df():
    return study()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
