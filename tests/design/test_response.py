import numpy as np
import pandas as pd
import pytest

from tests.helpers import assert_same, fit, refused, text


@pytest.mark.parametrize(
    ("no", "yes"), [(False, True), ("no", "yes"), ("NO", "YES"), ("well", "ill")]
)
def test_codings_of_a_binary_outcome(df, no, yes):
    outcome = df["b"].map({0: no, 1: yes})
    result = fit(
        "b ~ w | x",
        df.assign(b=pd.Categorical(outcome, [no, yes]) if no == "well" else outcome),
        "binomial",
    )
    assert_same(result, fit("b ~ w | x", df, "binomial"))
    assert f"log odds ratio of b = {yes}" in text(result)


def test_codings_of_survival(df):
    df.loc[0, "t"] = 0
    clean, call = fit("Surv(t, d) ~ w | x", df), "Surv(t, d) ~ w | x"
    assert_same(fit(call, df.astype({"d": bool})), clean)
    assert_same(fit(call, df.assign(t=pd.to_timedelta(df["t"], "D"))), clean)
    assert_same(
        fit("Surv(t, d == 2) ~ w | x", df.assign(d=np.where(df["d"], 2, df["b"]))),
        clean,
    )
    as_in_r = fit(call, df.assign(d=df["d"] + 1))
    assert_same(as_in_r, clean)
    assert "1 is censored and 2 is an event" in text(as_in_r)
    with refused("'d'", "0, 1, 2", "d == 2"):
        fit(call, df.assign(d=df["d"] + df["b"]))
