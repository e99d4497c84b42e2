import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.helpers import refused, study, text

pytestmark = pytest.mark.usefixtures("few_frames")


def test_a_list_of_frames_is_pooled_in_every_table(df):
    rng = np.random.default_rng(0)
    frames = [
        df.assign(x=df["x"] + (df.index < 99) * rng.normal(size=400)) for _ in range(4)
    ]
    pooled, each = (
        dina.dina("y ~ w | x : z", frames),
        [dina.dina("y ~ w | x : z", one) for one in frames],
    )
    for table in (
        lambda f: f.tidy(),
        lambda f: f.marginal_effects(by="g"),
        lambda f: f.effects({"x": [1.0]}),
    ):
        estimates, errors = (
            np.array([table(f)[c] for f in each]) for c in ("estimate", "se")
        )
        total = np.square(errors).mean(axis=0) + 1.25 * estimates.var(axis=0, ddof=1)
        assert_allclose(
            table(pooled)[["estimate", "se"]].T,
            [estimates.mean(axis=0), total**0.5],
            rtol=1e-3,
        )
    assert (pooled.df < each[0].df).all()
    assert "missing information" in text(pooled)


def test_the_frames_share_the_knots_of_the_first(df, tmp_path):
    frames = [df, df.assign(x=df["x"].where(df.index > 50, 1.0))]
    pooled = dina.dina("y ~ w | scale(x)", frames)
    assert_allclose(
        pooled.predict(df), dina.dina("y ~ w | x", frames).predict(df), atol=1e-6
    )
    pooled.save(tmp_path / "model.json")
    assert str(dina.load(tmp_path / "model.json")) == str(pooled)


def test_imputation_keeps_the_interaction_and_undoes_the_bias_of_dropping():
    data = study(4000).eval("y = y + w * x")
    rng = np.random.default_rng(0)
    gaps = rng.random(4000) < expit(-1 + 1.5 * data["y"] * data["w"] - data["w"])
    data["x"] = data["x"].mask(gaps)
    before = data.copy()
    imputed = dina.dina("y ~ w | x : z", data, missing="impute")
    with pytest.warns(dina.DinaWarning, match="More than a tenth"):
        dropped = dina.dina("y ~ w | x : z", data)
    assert imputed.nobs == 4000
    assert (abs(imputed.params - [0.4, 1.3]) < 3 * imputed.bse).all()
    assert (abs(dropped.params - [0.4, 1.3]) > 4 * dropped.bse).any()
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(("left", "family"), [("b", "binomial"), ("Surv(t, d)", "cox")])
def test_labels_are_imputed_but_never_the_outcome_or_the_treatment(df, left, family):
    df = df.assign(
        g=df["g"].mask(df.index % 6 == 0),
        x=df["x"].mask(df.index % 9 == 0),
        c=df.index // 4,
    )
    df = df.assign(
        w=df["w"].mask(df.index == 1),
        b=df["b"].mask(df.index == 2),
        t=df["t"].mask(df.index == 2),
    )
    call, options = (
        f"{left} ~ w | g : x + strata(fold)",
        {"missing": "impute", "cluster": "c"},
    )
    fit = dina.dina(call, df, family, **options)
    assert fit.nobs == 398
    assert list(fit.params.index) == ["Intercept", "g[T.b]", "g[T.c]"]
    assert_allclose(
        dina.dina(call, df[::-1], family, **options).params, fit.params, atol=1e-6
    )


def test_without_gaps_nothing_is_imputed(df):
    assert str(dina.dina("y ~ w | x", df, missing="impute")) == str(
        dina.dina("y ~ w | x", df)
    )


def test_refusals(df):
    with refused("'x'", "every row"):
        dina.dina("y ~ w | x", df.assign(x=np.nan), missing="impute")
    with refused("imputed already"):
        dina.dina("y ~ w | x", [df, df], missing="impute")
    with refused("'x'", "every row of arm"):
        dina.dina(
            "y ~ w | x", df.assign(x=df["x"].mask(df["w"] == 1)), missing="impute"
        )
    with refused("cannot impute"):
        dina.nonparametric("y ~ w | x", [df, df])
