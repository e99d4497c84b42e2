from numpy.testing import assert_allclose

import dina
from tests.helpers import refused
from tests.report.helpers import ALL, words


def test_endpoints(data):
    fits = {
        "Stroke": dina.dina("b ~ three | x", data, "binomial"),
        "Death": dina.dina("Surv(t, d) ~ three | 1 : z", data),
    }
    table = dina.endpoints(fits, time=1)
    rows = table.tidy(exponentiate=True)
    assert rows["variable"].tolist() == ["Stroke", "Death"] * 2
    for name, fit in fits.items():
        own, names = rows[rows["variable"] == name], ["estimate", "lower", "upper", "p"]
        assert_allclose(own[names], fit.overall("ratio")[names])
    assert_allclose(own["difference"], fit.marginal_effects(time=1)["estimate"])
    drawn = words(table.plot())
    for shown in ("Odds ratio", "Hazard ratio", "three = 2 against three = 0"):
        assert shown in drawn
    assert "Death. Estimates are adjusted for z" in drawn

    mixed = dina.endpoints(
        fits | {"Score": dina.dina("y ~ three", data)}, contrast=(2, 0)
    )
    assert "Mean difference" in mixed.as_text(columns=ALL)
    with refused("no one axis"):
        mixed.plot()
    with refused("same treatment"):
        dina.endpoints(fits | {"Other": dina.dina("y ~ w", data)})
    with refused("dict of fits"):
        dina.endpoints(list(fits.values()))
