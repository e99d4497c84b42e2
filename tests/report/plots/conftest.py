import pytest

import dina


@pytest.fixture(scope="module")
def colon_fit():
    colon = dina.datasets.load("colon")[::3]
    return dina.dina(
        "Surv(time, status) ~ rx | age + sex : node4", colon, learner="glm"
    )


@pytest.fixture(scope="module")
def colon_table(colon_fit):
    return colon_fit.subgroups(["sex", "node4"], time=1000)
