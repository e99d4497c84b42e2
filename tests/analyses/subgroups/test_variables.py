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
