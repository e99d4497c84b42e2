"""Without covariates and with a known propensity, the textbook's estimates come out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

import dina
from tests.helpers import CALLS, study

# Whole tenths, so that there are ties.
DATA = study(300).assign(
    t=lambda d: np.ceil(10 * d["t"]) / 10, cause=lambda d: d["d"] * (1 + d["b"])
)
PARTS = [DATA, *(rows for _, rows in DATA.groupby("g"))]
TIME = 1.25


def by_arm(rows, figure):
    return np.array([figure(rows[rows["w"] == arm]) for arm in (1, 0)])


def odds(rows):
    return rows["b"].sum() / (1 - rows["b"]).sum()


EFFECTS = {
    "y": ("gaussian", lambda rows: -np.diff(by_arm(rows, lambda d: d["y"].mean()))),
    "b": ("binomial", lambda rows: -np.diff(np.log(by_arm(rows, odds)))),
    "k": (
        "poisson",
        lambda rows: -np.diff(np.log(by_arm(rows, lambda d: d["k"].mean()))),
    ),
    "Surv(t, d)": (
        "cox",
        lambda rows: (
            PHReg(rows["t"], rows[["w"]], rows["d"], ties="efron").fit().params
        ),
    ),
}


@pytest.mark.parametrize("options", [{}, {"learner": "glm"}, {"method": "regression"}])
@pytest.mark.parametrize("left", EFFECTS)
@pytest.mark.filterwarnings("ignore:The counts are overdispersed")
def test_the_effect_overall_and_in_each_subgroup(left, options):
    family, textbook = EFFECTS[left]
    table = dina.dina(
        f"{left} ~ w", DATA, family, propensity=0.45, **options
    ).subgroups("g")
    assert_allclose(
        table.tidy()["estimate"], np.hstack(list(map(textbook, PARTS))), atol=1e-7
    )


def test_a_rate_ratio_with_person_time():
    fit = dina.dina("k ~ w | 1 : offset(log(z))", DATA, "poisson", propensity=0.5)
    rates = np.array(
        [by_arm(rows, lambda d: d["k"].sum() / d["z"].sum()) for rows in PARTS]
    )
    assert_allclose(
        fit.subgroups("g").tidy(True)["estimate"], rates[:, 0] / rates[:, 1], rtol=1e-7
    )


def test_a_difference_of_means_has_welchs_error():
    fit = dina.dina("y ~ w", DATA, propensity=0.5)
    tests = [
        stats.ttest_ind(
            *(rows["y"][rows["w"] == arm] for arm in (1, 0)), equal_var=False
        )
        for rows in PARTS
    ]
    for table in (
        fit.subgroups("g").tidy(),
        pd.concat([fit.marginal_effects(), fit.marginal_effects("g")]),
    ):
        assert_allclose(
            table["estimate"] / table["se"], [one.statistic for one in tests], rtol=1e-6
        )


def curve(rows, times, values, start):
    """Give a step function at the time, and the area under it up to then."""
    edges = np.r_[0, times[times <= TIME], TIME]
    heights = np.r_[start, values[times <= TIME]]
    return heights[-1], heights @ np.diff(edges)


def kaplan_meier(rows):
    found = SurvfuncRight(rows["t"], rows["d"])
    return curve(rows, found.surv_times, found.surv_prob, 1)


def aalen_johansen(rows):
    with np.errstate(all="ignore"):  # in its standard errors, at the last death
        found = CumIncidenceRight(rows["t"], rows["cause"])
    return curve(rows, found.times, found.cinc[0], 0)


@pytest.mark.parametrize(
    ("left", "family", "textbook"),
    [
        ("y", "gaussian", lambda d: [d["y"].mean()]),
        ("b", "binomial", lambda d: [d["b"].mean()]),
        ("k", "poisson", lambda d: [d["k"].mean()]),
        ("Surv(t, d)", "cox", kaplan_meier),
        ("Surv(t, cause == 1, competing = cause == 2)", "cox", aalen_johansen),
    ],
)
def test_each_arms_mean_or_curve(left, family, textbook):
    expected = np.array([by_arm(rows, textbook) for rows in PARTS])
    fit, modified = (
        dina.dina(f"{left} ~ w | {terms}", DATA, family, propensity=0.5)
        for terms in ("1", "g")
    )
    for k, measure in enumerate(["mean", "restricted_mean"][: expected.shape[2]]):
        question = {"time": TIME, "measure": measure} if family == "cox" else {}
        tables = [
            fit.marginal_effects(**question),
            fit.marginal_effects("g", **question),
        ]
        assert_allclose(
            pd.concat(tables)[["treated", "reference"]], expected[..., k], atol=1e-7
        )
        assert_allclose(
            modified.marginal_effects("g", **question), tables[1], atol=1e-6
        )


def test_survival_has_greenwoods_error_but_for_the_leverage():
    def variance(rows):
        found = SurvfuncRight(rows["t"], rows["d"])
        return (
            found.surv_prob_se[found.surv_times <= TIME][-1] ** 2
            * len(rows)
            / (len(rows) - 1)
        )

    fit = dina.dina("Surv(t, d) ~ w", DATA, propensity=0.5)
    assert fit.marginal_effects(time=TIME)["se"].item() ** 2 == pytest.approx(
        by_arm(DATA, variance).sum()
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "regression"},
        {"learner": "glm", "folds": 3},
        {"inference": "bootstrap", "n_boot": 20},
    ],
)
@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.filterwarnings("ignore:The counts are overdispersed")
def test_clusters_of_one_row_are_no_clusters(left, family, options):
    def outputs(**cluster):
        fit, time = (
            dina.dina(f"{left} ~ w | x + z", DATA, family, **options, **cluster),
            {},
        )
        if isinstance(family, dina.Cox):
            time = {"time": TIME}
        tables = (
            fit.tidy(),
            fit.subgroups("g", **time).tidy(),
            fit.screen(),
            fit.marginal_effects(**time),
        )
        return [
            *(one.select_dtypes("number").to_numpy(float) for one in tables),
            fit.test_heterogeneity().pvalue,
        ]

    for one, other in zip(
        outputs(), outputs(cluster=np.arange(len(DATA))[::-1]), strict=True
    ):
        assert_allclose(one, other, rtol=1e-10)
