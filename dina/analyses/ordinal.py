"""What only ordered categories have: their shares by arm, and the test of proportional odds."""

import numpy as np
import pandas as pd

from dina.analyses.frame import FrameFit
from dina.analyses.hypotheses import Test
from dina.design.design import Design
from dina.errors import DinaError
from dina.inference.influence import Influence
from dina.numerics.groups import indicators, sum_by


def shares(design: Design) -> pd.DataFrame:
    """Tabulate the weighted percentage in each category, with a row for each arm."""
    sample, categories = design.sample, design.estimand.categories
    if not categories:
        raise DinaError(
            'Bars of categories need family="ordinal". For the estimated effects, use '
            'plot("distribution").'
        )
    members = indicators(sample.arm, sample.arms) * sample.weights
    totals = sum_by(members, sample.outcome.y.astype(np.intp), len(categories))
    return pd.DataFrame(100 * totals / totals.sum(axis=1)[:, None], columns=categories)


def proportional_odds(frame: FrameFit) -> Test | None:
    """Test that each arm's odds ratio is the same at every cut-point (K4)."""
    sample = frame.design.sample
    scores = frame.design.family.over_cut_points(
        sample, lambda: frame.outcome_model(sample).optimum
    )
    if scores is None:
        return None
    return Test.of_scores([Influence.of_rows(scores, sample.outcome)])
