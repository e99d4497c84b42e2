import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

import dina
from tests.formula.columns import columns
from tests.helpers import QUICK, fit


def test_ns_spans_the_natural_splines_at_rs_knots(df):
    knots = df["z"].quantile([1 / 3, 2 / 3]).tolist()
    basis = np.asarray(model_matrix(f"0 + cr(z, knots={knots})", df))
    tau = fit("y ~ w | ns(z, 3)", df).predict()
    assert_allclose(basis @ np.linalg.lstsq(basis, tau)[0], tau, atol=1e-9)


def test_a_stateful_transform_of_the_callers_learns_at_the_fit(df):
    from formulaic.transforms import center as centred  # noqa: F401

    result = dina.dina("y ~ w | centred(x)", df, **QUICK)
    assert_allclose(result.predict(df[:3]), result.predict()[:3])


@pytest.mark.parametrize(
    "term",
    [
        "scale(x)",
        "poly(x, 2)",
        "bs(x, df=4)",
        "ns(x, 3)",
        "cr(x, df=3, constraints='center')",
        "I(x - mean(x))",
        "I(x > x.median())",
    ],
)
def test_one_row_is_as_in_a_batch(df, term):
    result = fit(f"y ~ w | {term} + g + C(d) : z", df)
    assert_allclose(result.predict(df[["x", "g", "d"]][7:8]), result.predict()[7:8])
    assert_allclose(result.predict(df.iloc[7]), result.predict()[7:8])


@pytest.mark.parametrize("spline", ["ns(x, 3)", "bs(x, 5)"])
def test_a_spline_of_many_zeros_still_bends(spline):
    rng = np.random.default_rng(6)
    w, x = rng.integers(0, 2, 2000), rng.uniform(0, 60, 2000) * (rng.random(2000) > 0.7)
    y = w * np.sin(np.pi * x / 60) + rng.normal(0, 0.1, 2000)
    fitted = dina.dina(f"y ~ w | {spline}", {"w": w, "x": x, "y": y}, propensity=0.5)
    np.testing.assert_allclose(fitted.predict({"x": [30, 55]}), [1, 0.26], atol=0.06)


@pytest.mark.parametrize(
    ("spline", "x", "knots"),
    [
        # R's bases have full rank here, so the knots are R's.
        ("bs(x, 5)", np.r_[0:20, [20] * 60, 21:41], [20, 20]),
        ("ns(x, 3)", np.r_[0:20, [20] * 60, 21:41], [20]),
        ("ns(x, 3)", np.r_[[0] * 10, 1:91], [24, 57]),
        # Here they have not.
        ("ns(x, 3)", np.r_[[0] * 70, 1:31], [10, 20]),
        ("ns(x, 3)", np.r_[0:30, [30] * 70], [10, 20]),
        ("bs(x, 8)", np.r_[0:6, [6] * 88, 7:13], [2, 4, 6, 8, 10]),
    ],
)
def test_knots_move_only_where_the_basis_would_lose_rank(spline, x, knots):
    data = pd.DataFrame({"x": x})
    given = columns(f"{spline[:2]}(x, knots={knots})", data)
    assert_allclose(columns(spline, data), given, atol=1e-12)


def test_a_spline_that_is_only_a_line_is_warned_of(df):
    df["b"] = 1.0 * (df["z"] > df["z"].quantile(0.8))
    with pytest.warns(dina.DinaWarning, match=r"ns\(b, 3\).*straight line"):
        line = fit("y ~ w | ns(b, 3)", df)
    assert_allclose(line.predict(df), fit("y ~ w | ns(b, 1)", df).predict(df))
