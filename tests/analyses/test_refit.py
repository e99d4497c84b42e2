import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import CALLS


@pytest.mark.parametrize(
    "options",
    [{}, {"learner": "glm"}, {"method": "regression"}, {"folds": 3, "repeats": 1}],
)
@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.filterwarnings("ignore:The counts are overdispersed")
def test_overall_and_subgroups_are_the_fits_with_those_modifiers(
    df, left, family, options
):
    def fit(modifiers, more=""):
        return dina.dina(
            f"{left} ~ w | {modifiers} : x + z + g{more}", df, family, **options
        )

    main = fit("x")
    assert_allclose(main.overall(), fit("1").overall(), atol=1e-6)
    if not isinstance(family, dina.Cox) and "folds" not in options:
        rows, own = main.subgroups("g").tidy()[1:], fit("0 + g")
        assert_allclose(
            rows[["estimate", "lower", "upper"]],
            np.c_[own.params, own.conf_int()],
            atol=1e-6,
        )
        assert rows["p_interaction"].iloc[0] == pytest.approx(
            own.test_heterogeneity().pvalue, abs=1e-6
        )


def test_an_extreme_value_under_a_spline_leaves_the_overall_interval():
    rng = np.random.default_rng(117)
    x, w = rng.lognormal(0, 0.6, 600), rng.integers(0, 2, 600)
    t = rng.exponential(1 / (0.4 * np.exp(-0.7 * w - 0.5 * np.log(x))))
    data, call = (
        {"x": x, "w": w, "time": np.minimum(t, 1), "event": t < 1},
        "Surv(time, event) ~ w | ns(x, 3)",
    )
    ours, theirs = (
        dina.dina(call, data, propensity=0.5, method=m).overall()
        for m in ("dina", "regression")
    )
    assert_allclose(
        ours["upper"] - ours["lower"], theirs["upper"] - theirs["lower"], rtol=0.02
    )
