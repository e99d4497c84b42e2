import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

from dina.datasets import stroke
from tests.helpers import study

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def publishers_address():
    """Take the real address away, so that not even a test of downloads can reach it."""
    real = stroke.URL
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stroke, "URL", "no-address-in-tests")
        yield real


@pytest.fixture
def df():
    return study()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def few_frames(monkeypatch):
    monkeypatch.setattr("dina.design.chained.IMPUTED_FRAMES", 5)
