"""A long design is never held whole, and gives the numbers of one that is."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import dina
from dina.numerics import arrays, lazy
from dina.numerics.columns import Scaling
from tests.helpers import CALLS, assert_same, formula, study

PAPER = {"learner": "glm", "folds": 2, "repeats": 1, "pool": False, "refine": False}
DESIGNS = {
    "default": ("w | x + g : z", {"weights": "z"}),
    "arms": ("g | x : z + offset(z / 9)", {"learner": "glm"}),
    "sites": ("w | x : z + C(site)", {"learner": "glm", "cluster": "family"}),
    "strata": ("w | x : z + strata(g)", {"learner": "glm", "folds": 2, "repeats": 2}),
    "paper": ("w | x : z", PAPER | {"inference": "sandwich"}),
    "bootstrap": ("w | x : z", PAPER | {"inference": "bootstrap", "n_boot": 10}),
}


def make_long(monkeypatch):
    monkeypatch.setattr(lazy, "HELD_ROWS", 100)
    monkeypatch.setattr(lazy, "_SPARE_CELLS", 1)
    monkeypatch.setattr(arrays, "_CACHED_CELLS", 1)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("left", "family"), CALLS)
def test_a_long_design_gives_the_same_fit(left, family, design, monkeypatch):
    data = study(2300).assign(site=np.arange(2300) % 60, family=np.arange(2300) // 4)
    right, options = DESIGNS[design]
    short = dina.dina(f"{left} ~ {right}", data, family, **options)
    nuisance = short.nuisance
    make_long(monkeypatch)
    long = dina.dina(f"{left} ~ {right}", data, family, **options)
    assert_same(short, long)
    np.testing.assert_allclose(short.conf_int(), long.conf_int(), atol=1e-6)
    pd.testing.assert_frame_equal(nuisance, long.nuisance, atol=1e-6)


def test_a_long_fit_pickles_and_outlives_changes_to_the_data(df, monkeypatch):
    def outputs(fit):
        return fit.predict(), fit.marginal_effects(), str(fit.diagnostics())

    expected = outputs(dina.dina("b ~ w | x : z", df, "binomial"))
    make_long(monkeypatch)
    fit = dina.dina("b ~ w | x : z", df, "binomial")
    df.loc[:, ["x", "z"]] = 0.0
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        effects, marginal, diagnostics = outputs(one)
        np.testing.assert_allclose(effects, expected[0])
        pd.testing.assert_frame_equal(marginal, expected[1])
        assert diagnostics == expected[2]


def test_a_long_fit_needs_few_numbers_for_each_row(monkeypatch):
    data, options = dina.simulate("binomial", 60_000), {"learner": "glm"}
    make_long(monkeypatch)
    dina.dina(formula("binomial"), data[:500], "binomial", **options)
    tracemalloc.start()
    try:
        dina.dina(formula("binomial"), data, "binomial", **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Before pandas 3, the frame is copied.
    copied = data.shape[1] if pd.__version__ < "3" else 0
    assert peak / 8 / len(data) < 30 + copied


def test_columns_are_measured_in_runs_without_cancelling():
    rng = np.random.default_rng(0)
    x = np.array([1e9 + np.sort(rng.normal(size=70_000)), np.full(70_000, 0.1)])
    weights = np.append(np.zeros(40_000), rng.exponential(size=30_000))
    scaling = Scaling.of(x, weights)
    spread = np.sqrt(np.cov(x[0] - 1e9, aweights=weights, ddof=0))
    np.testing.assert_allclose(scaling.scale, [spread, 1], rtol=1e-6)
    assert not scaling.apply(x)[1].any()
