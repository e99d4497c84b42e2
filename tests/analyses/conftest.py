import pytest

from tests.helpers import fit, study


@pytest.fixture(scope="module")
def two():
    return fit("b ~ w | x + g : z", study(), "binomial", weights="z")


@pytest.fixture(scope="module")
def three():
    return fit("k ~ g | x + d", study(), "poisson")
