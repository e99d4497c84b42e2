import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import assert_same, fit, raw, text


@pytest.mark.parametrize(
    "spelling",
    [
        "`a b`",
        "a.b",
        "`a.b`",
        "`a-b`",
        "größe",
        "`% (a:b|c)~`",
        "`class`",
        "lambda",
        "C",
        "log",
        "`2nd`",
        "`it's`",
        "np",
        "T",
    ],
)
@pytest.mark.parametrize("column", ["k", "w", "z", "t"])
def test_any_name_in_any_part(df, spelling, column):
    call = "{k} ~ {w} | {z} + log({z} + 1) : C(g) + offset(log({t}))"
    names = {name: name for name in "kwzt"}
    renamed = df.rename(columns={column: spelling.strip("`")})
    result = fit(call.format(**names | {column: spelling}), renamed, "poisson")
    assert_same(result, fit(call.format(**names), df, "poisson"))


@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(("shift", "unit"), [(2000, 1), (0, 1e9), (0, 1e-9)])
def test_any_scale(df, learner, shift, unit):
    clean, moved = (
        fit(
            "b ~ w | x : z",
            data,
            "binomial",
            learner=learner,
            inference="bootstrap",
            n_boot=20,
        )
        for data in (df, df.assign(x=shift + unit * df["x"], z=shift + unit * df["z"]))
    )
    assert moved.params["x"] * unit == pytest.approx(clean.params["x"], rel=1e-6)
    assert_allclose(moved.effects(), clean.effects(), rtol=1e-4, atol=1e-7)


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_a_raw_trial_file_with_every_column():
    result = dina.dina(
        "outcome ~ rx | 1 : . - id - bleed",
        raw("indo_rct"),
        "binomial",
        n_boot=20,
        repeats=2,
    )
    assert "outcome = 1_yes, rx 1_indomethacin against 0_placebo" in text(result)
    assert 0.35 < np.exp(result.params.item()) < 0.6
