import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from tests.helpers import fit, refused, study


def test_the_curve_is_the_prediction(df):
    result = fit("y ~ w | ns(z, 3) + g", df)
    x, y = result.plot("effect", x="z", at={"g": "c"}).lines[0].get_data()
    assert_allclose(y, result.predict({"z": x, "g": ["c"] * len(x)}))
    with refused("'forest'"):
        result.plot("forrest")
    with refused("option", "'simultaneous'"):
        result.plot("effect", simultanous=True)


def test_the_fit_draws_the_same_table_for_any_two_arms():
    main = dina.dina("y ~ g | x : z", study())
    row = main.overall(alpha=0.1, contrast=("c", "b")).iloc[0]
    ax = main.plot("forest", by="d", alpha=0.1, contrast=("c", "b"))
    texts = {one.get_text() for one in ax.texts}
    assert {"d", "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row)} <= texts
    assert ax.get_xscale() == "linear"


def test_the_absolute_forest_draws_the_risk_differences():
    table = dina.dina("b ~ w", study(), "binomial").subgroups("g")
    ax = table.plot(scale="difference")
    words = " ".join(item.get_text() for item in ax.texts)
    assert ax.get_xscale() == "linear"
    assert "Risk difference" in ax.get_xlabel()
    assert "absolute" in words
    assert ax.get_xlim()[1] > 100 * table.tidy()["difference"].max() > 10


def test_each_level_has_its_kaplan_meier_curve_and_its_numbers_at_risk():
    d = study()
    axes = (
        dina.dina("Surv(t, d) ~ w", d, propensity=0.5)
        .plot("survival", by="g", time=1)
        .figure.axes
    )
    for ax, (_, level) in zip(axes, d.groupby("g"), strict=True):
        treated = level[level.w == 1]
        curve = sm.SurvfuncRight(treated.t, treated.d)
        end = curve.surv_prob[curve.surv_times <= 1][-1]
        assert ax.lines[1].get_ydata()[-1] == pytest.approx(end)
        assert str(len(treated)) in [item.get_text() for item in ax.texts]


def test_a_logged_modifier_takes_a_log_axis():
    fit = dina.dina("y ~ w | log(z) + x", study())
    assert fit.plot("effect", x="z").get_xscale() == "log"
    assert fit.plot("effect", x="z", log=False).get_xscale() == "linear"
    with refused("positive", "'x'"):
        fit.plot("effect", x="x", log=True)
