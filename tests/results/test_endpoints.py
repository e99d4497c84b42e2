import pandas as pd
from numpy.testing import assert_allclose

import dina
from tests.helpers import fit, study, text


def test_each_outcome_has_its_own_counts_and_its_interval_at_the_level_asked(df):
    fits = {name: fit(f"{name} ~ w | 1 : x", df, "binomial") for name in ("b", "d")}
    rows = dina.endpoints(fits, alpha=0.2).tidy()
    assert (
        rows["events_treated"].tolist() == df.query("w == 1")[["b", "d"]].sum().tolist()
    )
    assert_allclose(
        rows[["lower", "upper"]],
        [one.conf_int(0.2).iloc[0] for one in fits.values()],
        atol=1e-6,
    )


def test_outcomes_by_subgroup_are_each_ones_own_table():
    fits = {name: dina.dina(f"{name} ~ w", study(), "binomial") for name in "bd"}
    table = dina.endpoints(fits, by="g")
    for name, part in table.tidy().groupby("outcome"):
        alone = fits[name].subgroups("g").tidy()
        own = part[list(alone)].reset_index(drop=True)
        assert set(part["measure"]) == {alone.attrs["measure"]}
        pd.testing.assert_frame_equal(own, alone.rename_axis(columns=None))
    assert "P for interaction tests" in text(table)
    assert table.plot(scale="difference").get_xscale() == "linear"
