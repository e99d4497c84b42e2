import numpy as np
import pandas as pd
import pytest

from tests.design.helpers import CALL
from tests.helpers import assert_same, fit


def test_levels_without_rows_are_left_out(df):
    odd = df.assign(
        g=pd.Categorical(df["g"], ["none", "lost", "a", "b", "c"]),
        w=pd.Categorical(df["w"], [9, 0, 1]),
    )
    odd.loc[0, ["g", "y"]] = "lost", np.nan
    assert_same(fit(CALL, odd), fit(CALL, df[1:]))


@pytest.mark.parametrize("left", ["relevel(o, 'good')", "C(o, Treatment('good'))"])
def test_the_reference_of_an_outcome_is_not_its_event(df, left):
    df["o"] = pd.Categorical(np.where(df["b"], "bad", "good"))
    assert_same(fit(f"{left} ~ w", df, "binomial"), fit("b ~ w", df, "binomial"))
    assert_same(fit(f"Surv(t, {left}) ~ w", df), fit("Surv(t, b) ~ w", df))
