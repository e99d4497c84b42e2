"""What only ordered categories have: their shares by arm, and the test of proportional odds."""

import numpy as np
import pandas as pd

from dina.analyses.frame import FrameFit
from dina.analyses.hypotheses import Test
from dina.constants import ODDS_TRENDS
from dina.design.design import Design
from dina.errors import DinaError
from dina.estimation.folds import resampled_units
from dina.inference.influence import Influence
from dina.numerics.cumulative import Cumulative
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
    if not frame.design.estimand.categories:
        return None
    optimum = frame.outcome_model(sample).optimum
    problem, u, y = optimum.problem, optimum.predictor, sample.outcome.y.astype(np.intp)
    model = problem.likelihood
    assert isinstance(model, Cumulative)
    # A cut-point's place is the share of the rows below it, so thin ends count for little.
    below = (
        np.append(0, np.cumsum(np.bincount(y, sample.weights))) / sample.weights.sum()
    )
    category = np.zeros(len(model.has_cut), dtype=np.intp)
    category[model.cell] = y
    place = 2 * below[category[[model.cell, model.cell + 1]]] - 1
    powers = range(1, min(len(below) - 3, ODDS_TRENDS) + 1)
    treated = indicators(sample.arm, sample.arms)[1:]
    columns = np.array([arm * place**power for arm in treated for power in powers])
    products = model.by_cut(columns, u, problem.weights, scores=False)
    absorbed = problem.times(problem.solve(problem.transposed_times(products), u))
    scores = model.by_cut(columns - absorbed[:, None], u, problem.weights, scores=True)
    units, survey = resampled_units(sample.outcome), sample.outcome.survey
    return Test.of_scores(
        [Influence(scores.sum(axis=1)[None], scores, units, survey=survey)]
    )
