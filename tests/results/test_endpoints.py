from numpy.testing import assert_allclose

import dina
from tests.helpers import fit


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
