from numpy.testing import assert_allclose

import dina
from tests.report.helpers import trial, words


def test_the_absolute_curve_passes_through_the_quarters_differences():
    data = trial(400)
    fit = dina.dina("b ~ w | z + g : x", data, "binomial")
    quarter = (data["z"].rank() - 1) // 100
    x, y = fit.plot("effect", x="z", scale="difference").lines[0].get_data()
    assert_allclose(x[::4], data["z"].groupby(quarter).median())
    assert_allclose(y[::4], 100 * fit.marginal_effects(quarter)["estimate"])
    ax = fit.plot("effect", x="g", scale="difference")
    assert_allclose(
        ax.lines[0].get_ydata(), 100 * fit.marginal_effects("g")["estimate"]
    )
    assert "Risk difference (% points)" in words(ax)
