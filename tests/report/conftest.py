import numpy as np
import pytest

import dina
from dina.report.plots import pages
from tests.helpers import fit, study
from tests.report.helpers import LABEL, NAME, trial

LONG = "a very long name of a covariate " * 4 + "indeed"
LONG_LEVEL = "a very long name of a subgroup " * 3 + "indeed"


@pytest.fixture(scope="module")
def awkward():
    df = study(600).rename(columns={"x": NAME, "z": LONG})
    df["g"] = df["g"].map({"a": "_$a^$", "b": "<i>b|", "c": "c & 50%"})
    return fit(f"Surv(t, d) ~ g | `{NAME}` + `{LONG}`", df, reference="_$a^$")


@pytest.fixture(scope="module")
def awkward_levels():
    df = study(600)
    df[NAME] = df["g"].map({"a": "_$a^$", "b": "<i>b|", "c": LONG_LEVEL})
    df["many"] = [f"site {i % 34}" for i in range(600)]
    df["rare"] = np.arange(600) < 14
    return dina.dina("b ~ w | x : z", df, "binomial")


@pytest.fixture(scope="module")
def labelled_fit():
    data, rng = trial(), np.random.default_rng(0)
    many = {f"v{j}": rng.choice(list("abcd"), len(data)) for j in range(12)}
    labels = {"g": LABEL, "x": "a_very_long_name_" * 6}
    return dina.dina("b ~ w | g : x", data.assign(**many), "binomial", labels=labels)


@pytest.fixture(autouse=True)
def coarse_images(monkeypatch):
    monkeypatch.setattr(pages, "_DPI", 40)


@pytest.fixture(scope="module")
def colon():
    data = dina.datasets.load("colon")
    data = data.assign(rare=data.index == 0)
    formula = "Surv(time, status) ~ rx | age + sex : nodes"
    return (
        data,
        formula,
        dina.dina(formula, data, propensity=1 / 3, labels={"sex": "<b>Sex</b>"}),
    )
