import pytest

import dina


@pytest.mark.parametrize(
    ("left", "heading"),
    [
        ("Surv(t, d)", "Survival gain"),
        ("Surv(t, d, competing = 1 - d)", "Risk difference"),
    ],
)
def test_the_heading_says_which_way_a_difference_at_a_time_runs(df, left, heading):
    assert f"{heading} at 0.5" in str(
        dina.dina(f"{left} ~ w", df).subgroups("g", time=0.5)
    )
