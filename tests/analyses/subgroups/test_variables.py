import numpy as np

import dina
from tests.analyses.helpers import assert_near, levels, wide
from tests.helpers import text


def test_a_gap_leaves_only_its_variable():
    df = wide()
    df.loc[:199, "h"] = None
    main = dina.dina("y ~ w | 1 : x + z", df)
    table = main.subgroups(["h", "g"])
    sizes = (
        table.tidy().groupby("variable")[["n_treated", "n_reference"]].sum().sum(axis=1)
    )
    assert sizes.to_dict() == {"Overall": 900, "g": 900, "h": 700}
    assert "h is missing in 200 rows" in text(table)
    assert_near(levels(table)[:2], dina.dina("y ~ w | 0 + h : x + z", df.dropna()))


def test_sixty_sites_each_have_their_difference_of_means():
    d = dina.simulate("gaussian", 1800).assign(
        site=[f"s{i % 60:02}" for i in range(1800)]
    )
    means = d.groupby(["site", "treat"])["y"].mean().unstack()
    table = dina.dina("y ~ treat", d, propensity=0.5).subgroups("site").tidy()
    np.testing.assert_allclose(table["estimate"][1:], means[1] - means[0], atol=1e-6)
