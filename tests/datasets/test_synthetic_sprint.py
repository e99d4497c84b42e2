"""The vignette's synthetic trial, against the figures of SPRINT's report (NEJM 2015)."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

from dina.datasets import load_sprint
from vignettes.synthetic_sprint import write_synthetic


@pytest.mark.parametrize("seed", [0, 1])
def test_it_has_the_published_size_follow_up_rates_and_ratio(tmp_path, seed):
    write_synthetic(tmp_path, seed=seed)
    folder = tmp_path / "SPRINT-POP" / "data"
    trial = pd.read_csv(folder / "baseline.csv").merge(
        pd.read_csv(folder / "outcomes.csv")
    )
    years, event, arm = (
        trial["T_PRIMARY"] / 365.25,
        trial["EVENT_PRIMARY"],
        trial["INTENSIVE"],
    )
    assert len(trial) == 9361
    assert years.median() == pytest.approx(3.26, abs=0.06)
    rates = 100 * event.groupby(arm).sum() / years.groupby(arm).sum()
    assert rates.tolist() == pytest.approx([2.19, 1.65], abs=0.01)
    cox = PHReg(years.to_numpy(), arm.to_numpy()[:, None], event.to_numpy()).fit()
    ratio = np.exp([*cox.params, *cox.conf_int()[0]])
    assert ratio == pytest.approx([0.75, 0.64, 0.89], abs=0.01)
    # The paper keeps 7,517 rows.
    assert len(load_sprint(tmp_path)) == pytest.approx(7517, rel=0.02)
