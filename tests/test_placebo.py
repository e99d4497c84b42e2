"""A few placebo studies on real rows: refusals and false alarms are rare."""

import pandas as pd
import pytest

from benchmarks import placebo


@pytest.mark.parametrize(("extended", "learner"), [(False, "gam"), (True, "glm")])
def test_a_treatment_that_does_nothing_is_seldom_significant(
    extended, learner, monkeypatch
):
    monkeypatch.setattr(placebo, "SIZES", (60, 120, 250))
    records = pd.concat(
        [placebo.run(seed, extended, learner) for seed in range(18)], ignore_index=True
    )
    table = placebo.tally(records).groupby("kind").sum()
    # R refuses a factor with one level too.
    assert all("only one level" in why for why in records["why"].dropna())
    assert not placebo.wide(records).any()
    assert table["at 5%"].sum() < 0.09 * table["figures"].sum()
    assert table["at 0.1%"].sum() <= 2
    assert (table["missing"] / (table["missing"] + table["figures"])).max() < 0.25
