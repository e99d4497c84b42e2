import pytest


@pytest.fixture(scope="module")
def long_table(labelled_fit):
    return labelled_fit.subgroups(["g", "x", *(f"v{j}" for j in range(12))])
