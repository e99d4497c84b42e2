import numpy as np
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

from tests.helpers import fit


@pytest.mark.parametrize(
    "terms",
    [
        "x * g", "0 + g", "(g:x)", "g / x", "(x + z + d)**2", "C(d) + scale(z)", "bs(x, df=4)",
        "poly(z, 2)", "cr(x, df=3, constraints='center')", "C(g, Sum)", "I(x * z) + np.log(z)",
        "C(g, contr.treatment('b'))", "x + z - 1", "C(g) * C(d)",
    ],
)  # fmt: skip
def test_terms_are_formulaics(df, terms):
    result, matrix = fit(f"y ~ w | {terms}", df), model_matrix(terms, df)
    assert list(result.params.index) == list(matrix.columns)
    assert_allclose(result.predict(), np.asarray(matrix) @ result.params, atol=1e-9)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("bs(x, knots=c(0.5, -0.5))", "bs(x, knots=c(-0.5, 0.5))"),
        ("ns(x, 1)", "x"),
        ("bs(x, df=7, knots=0)", "bs(x, knots=0)"),
        ("x:z + x:g | 1", "x + x:z + x:g | 1"),
        ("(x + z - 1)", "0 + x + z"),
        ("(0 + g)", "0 + g"),
        ("0 + I(z > 2)", "0 + C(z > 2)"),
        ("(x:I(z > 2))", "(x:C(z > 2))"),
        (
            "x + (x:z) + (x:g)",
            "(x:z) + (x:{1 * (g == 'a')}) + x:{1 * (g == 'b')} + x | 1",
        ),
    ],
)
def test_models_agree(df, one, other):
    first, second = (fit(f"y ~ w | {terms}", df) for terms in (one, other))
    assert len(first.params) == len(second.params)
    assert_allclose(first.predict(df[:9]), second.predict()[:9], atol=1e-9)
