import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from benchmarks.everyday import DESIGNS
from tests.helpers import CALLS, fit, study


def test_a_rows_nuisances_do_not_depend_on_its_own_fold(df):
    changed = df.assign(y=df["y"] + 100 * (df["fold"] == 0))
    before, after = (fit("y ~ w | x", d, refine=False).nuisance for d in (df, changed))
    assert_allclose(before.query("fold == 0"), after.query("fold == 0"))
    assert not np.allclose(before.query("fold == 1"), after.query("fold == 1"))


@pytest.mark.parametrize("cluster", [None, "c"])
def test_least_squares_is_left_out_exactly(df, cluster):
    df = df[:90].assign(
        c=np.repeat(np.arange(12), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20])
    )
    rows = dina.dina(
        "y ~ w | x : z", df, learner="glm", refine=False, cluster=cluster, weights="t"
    ).nuisance
    x, unit = sm.add_constant(df[["x", "z"]]), df["c"] if cluster else df.index
    assert_allclose(rows["fold"], unit)
    for left_out in np.unique(unit)[-12:]:
        for arm in (0, 1):
            train = (unit != left_out) & (df["w"] == arm)
            model = sm.WLS(df["y"][train], x[train], df["t"][train]).fit()
            assert_allclose(
                rows[f"eta_{arm}"][unit == left_out], model.predict(x[unit == left_out])
            )


@pytest.mark.parametrize("treatment", ["w", "g"])
def test_a_propensity_is_left_out_to_first_order(df, treatment):
    df = df[:150]
    e = (
        dina.dina(f"y ~ {treatment} | x : z", df, learner="glm")
        .nuisance.filter(regex="^e_")
        .to_numpy()[:12]
    )
    x, arm = (
        sm.add_constant(df[["x", "z"]]).to_numpy(),
        df[treatment].astype("category").cat.codes.to_numpy(),
    )
    whole = sm.MNLogit(arm, x).fit(disp=0).predict(x[:12])
    exact = np.vstack(
        [
            sm.MNLogit(np.delete(arm, i), np.delete(x, i, 0))
            .fit(disp=0)
            .predict(x[[i]])
            for i in range(12)
        ]
    )
    assert np.abs(e - exact).mean() < 0.15 * np.abs(whole - exact).mean()


@pytest.mark.parametrize("design", [name for name in DESIGNS if name != "wedge"])
@pytest.mark.parametrize("family", ["poisson", "cox"])
def test_neither_the_seed_nor_the_order_of_the_rows_matters(design, family):
    data, call, _, options = DESIGNS[design](family, np.random.default_rng(0))
    data = data.assign(crp=data["crp"].clip(upper=30)) if "crp" in data else data
    first = dina.dina(call, data, family, **options)
    second = dina.dina(
        call, data.sample(frac=1, random_state=0), family, seed=5, **options
    )
    assert (abs(first.params - second.params) < 1e-6 * first.bse).all()
    assert_allclose(first.conf_int(), second.conf_int(), atol=1e-6)


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_the_bootstrap_agrees_with_the_sandwich(left, family):
    call, data = f"{left} ~ w | x : z + g", study(1000)
    # They are to agree where no row has much leverage, which one extreme count would.
    data = data[data["x"].abs() < 2.5]
    sandwich, bootstrap = (
        dina.dina(call, data, family, inference=kind)
        for kind in ("sandwich", "bootstrap")
    )
    assert_allclose(bootstrap.params, sandwich.params)
    assert_allclose(bootstrap.bse, sandwich.bse, rtol=0.06)


def test_a_row_that_is_fitted_exactly_sends_nothing_astray(df):
    clean = dina.dina("y ~ w | x : z", df, learner="glm")
    lone = dina.dina(
        "y ~ w | x : z + lone", df.assign(lone=df.index == 0), learner="glm"
    )
    assert (abs(lone.params - clean.params) < 0.3 * clean.bse).all()
