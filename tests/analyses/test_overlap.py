import numpy as np
import pytest

from tests.analyses.helpers import worries
from tests.helpers import fit


def test_balance_matches_its_definition(df):
    result = fit("y ~ w | x", df, propensity=0.5)
    arms = df.groupby("w")["x"]
    expected = arms.mean().diff()[1] / np.sqrt(arms.var(ddof=0).mean())
    assert result.diagnostics().balance.loc["x", "before"] == pytest.approx(expected)
    assert "balance" in worries(result)
    assert "balance" not in worries(fit("y ~ w | x", df))
