import warnings

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import dina
from dina.analyses.subgroups.risk import BaselineRisk
from tests.analyses.helpers import levels, wide
from tests.helpers import study, text


def null_trial(seed, n=300):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "y": rng.binomial(1, 0.3, n),
            "w": rng.integers(0, 2, n),
            "x": rng.normal(size=n),
        }
    )


def test_an_offset_that_tells_risks_apart_is_a_signal():
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.normal(size=(600, 2)), columns=["x", "o"])
    d = d.assign(w=d.index % 2, y=rng.logistic(1.5 * d.o) > 0)
    fit = dina.dina("y ~ w | 1 : x + offset(o)", d, "binomial", propensity=0.5)
    assert "do not predict" not in str(fit.risk_groups(2))


def test_risk_groups_rise_in_held_out_risk():
    main = dina.dina("b ~ w | 1 : x + z", df := wide(), "binomial")
    rows = levels(main.risk_groups(3))
    third = pd.qcut(main.nuisance["eta_0"], 3)
    events = df.groupby(third, observed=True)["b"].sum()
    assert rows["level"].tolist() == ["1 (lowest)", "2", "3 (highest)"]
    assert (rows["n_treated"] + rows["n_reference"] == 300).all()
    # Ranks that are held out put a few rows in another third than ranks in sample do.
    assert_allclose(rows["events_treated"] + rows["events_reference"], events, atol=4)


def test_noise_makes_no_risk_gradient():
    # Fitted in sample, 40 columns of noise would part the arms' outcomes by about 0.9.
    gaps = []
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(size=(300, 41))
        df = pd.DataFrame(noise).add_prefix("x").assign(w=np.arange(300) % 2)
        main = dina.dina("x0 ~ w | 1 : .", df, learner="glm", propensity=0.5)
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            gaps.append(np.diff(levels(main.risk_groups(2))["estimate"]))
    assert abs(np.mean(gaps)) < 0.3


def test_rows_with_the_same_covariates_share_a_risk_group():
    df = wide()
    rows = levels(dina.dina("b ~ w | 1 : h", df, "binomial").risk_groups())
    assert (rows["n_treated"] + rows["n_reference"]).tolist() == df["h"].value_counts()[
        ["low", "high"]
    ].tolist()


def test_useless_covariates_make_no_risk_groups():
    def table(seed):
        fit = dina.dina(
            "y ~ w | 1 : x", null_trial(seed), "binomial", propensity=0.5, learner="glm"
        )
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            return fit.risk_groups(3)

    tables = list(map(table, range(40)))
    assert sum("do not predict the outcome" in text(one) for one in tables) >= 34
    rows = pd.concat(one.tidy()[1:] for one in tables)
    assert (rows["p_interaction"] < 0.05).mean() <= 0.125
    assert rows["difference"].abs().max() < 0.35
    risks = rows.groupby("level")[["events_reference", "n_reference"]].sum()
    assert_allclose(risks["events_reference"] / risks["n_reference"], 0.3, atol=0.03)


def test_a_rows_outcome_does_not_move_its_risk_group():
    data = study(200)

    def groups(frame):
        return (
            BaselineRisk.of(dina.dina("y ~ w | 1 : x + z", frame)._fit, None)
            .grouping(4)
            .codes[0]
        )

    before = groups(data)
    moved = [
        groups(data.assign(y=data["y"] + 3 * (data.index == row)))[row] - before[row]
        for row in range(8)
    ]
    assert np.abs(moved).sum() <= 1
