"""Lists of imputed frames that differ in their rows, their levels or their ranges."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import CALLS, refused, text


@pytest.fixture
def frames(df):
    """Impute a third of x, each time from a wider distribution."""
    rng, gap = np.random.default_rng(0), df.index % 3 == 0
    return [
        df.assign(x=df["x"].mask(gap, rng.normal(0, 1 + k / 3, len(df))))
        for k in range(3)
    ]


@pytest.fixture
def eligible(frames):
    return [one[one["x"] > -1] for one in frames]


def assert_pooled(pooled, each):
    estimates, errors = (np.array([one[c] for one in each]) for c in ("estimate", "se"))
    total = np.square(errors).mean(axis=0) + 4 / 3 * estimates.var(axis=0, ddof=1)
    assert_allclose(
        pooled[["estimate", "se"]].T, [estimates.mean(axis=0), total**0.5], rtol=1e-5
    )


@pytest.mark.filterwarnings("ignore:The counts are overdispersed")
@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.parametrize("method", ["dina", "regression"])
def test_frames_with_different_rows_are_pooled(eligible, left, family, method):
    pooled, *each = (
        dina.dina(f"{left} ~ w | x : z", one, family, method=method)
        for one in (eligible, *eligible)
    )
    time = 0.5 if "Surv" in left else None
    for table in (
        lambda f: f.tidy(),
        lambda f: f.overall(),
        lambda f: f.subgroups("g", time=time).tidy(),
        lambda f: f.marginal_effects("g", time=time),
    ):
        assert_pooled(table(pooled), list(map(table, each)))


def test_a_row_is_averaged_over_the_frames_that_have_it(eligible):
    fit = dina.dina("y ~ w | x : z", eligible, method="regression")
    rows = pd.concat(eligible).groupby(level=0)[["x", "z"]].mean()
    pd.testing.assert_series_equal(fit.predict(), fit.predict(rows))
    pd.testing.assert_frame_equal(fit.effects(), fit.effects(rows))
    outcomes = fit.predict_outcome()
    assert outcomes.index.equals(rows.index)
    assert_allclose(outcomes[1] - outcomes[0], fit.predict())


def test_the_other_analyses_take_different_rows(eligible, tmp_path):
    fit = dina.dina("I(y + z) ~ w | x : z + g", eligible)
    sizes = list(map(len, eligible))
    assert fit.nobs == sizes[0] == len(fit.nuisance)
    assert f"from {min(sizes)} to {max(sizes)}" in text(fit)
    assert fit.screen()["p_adjusted"].between(0, 1).all()
    for table in (fit.risk_groups(2), fit.subgroups(["g", "x"], shrink=True)):
        rows = table.tidy()
        assert rows["se"].notna().all()
        assert rows["n_treated"][0] + rows["n_reference"][0] == pytest.approx(
            np.mean(sizes)
        )
    fit.save(tmp_path / "model.json")
    assert str(dina.load(tmp_path / "model.json")) == str(fit)


def test_frames_of_other_sizes_get_one_number_of_splits(frames):
    data = [pd.concat([frames[0]] * 3), pd.concat([frames[1]] * 2)]
    assert dina.dina("y ~ w | x", data, folds=2, learner="glm").bse.gt(0).all()


def test_rows_that_the_index_cannot_match_are_refused_only_where_needed(eligible):
    fit = dina.dina("y ~ w | x", [one.reset_index(drop=True) for one in eligible])
    assert_allclose(fit.params, dina.dina("y ~ w | x", eligible).params)
    with refused("index", "newdata"):
        fit.predict()


def test_frames_split_from_a_long_table_are_matched_by_position(frames):
    long = pd.concat(frames, ignore_index=True)
    split = [one for _, one in long.groupby(long.index // 400)]
    pd.testing.assert_series_equal(
        *(dina.dina("y ~ w | x", data).predict() for data in (split, frames))
    )


@pytest.mark.parametrize("basis", ["bs(x, 3)", "poly(x, 3)"])
def test_a_basis_reaches_the_values_of_every_frame(frames, basis, tmp_path):
    assert frames[2]["x"].max() > frames[0]["x"].max()
    fit, cubic = (
        dina.dina(f"y ~ w | {terms} : z", frames, method="regression")
        for terms in (basis, "poly(x, 3, raw=True)")
    )
    fit.save(tmp_path / "model.json")
    for one in (fit, dina.load(tmp_path / "model.json")):
        assert_allclose(one.effects(frames[2]), cubic.effects(frames[2]), atol=1e-5)


@pytest.mark.parametrize("basis", ["bs(x, 4)", "ns(x, 3)"])
def test_splines_over_frames_of_different_ranges(frames, basis):
    assert dina.dina(f"y ~ w | {basis} : z", frames).bse.gt(0).all()
    adjusted = dina.dina(f"y ~ w | 1 : {basis}", frames)
    assert adjusted.screen()["p"].between(0, 1).all()
    assert adjusted.screen("bs(x, 5)")["df"].item() == 5


@pytest.mark.parametrize("lacking", [0, 1])
@pytest.mark.parametrize("term", ["g", "relevel(g, 'b')"])
def test_a_level_that_a_frame_lacks_costs_only_its_own_row(df, lacking, term):
    data = [df, df]
    data[lacking] = df[df["g"] != "c"]
    with pytest.warns(dina.DinaWarning, match=r"T\.c"):
        fit = dina.dina(f"y ~ w | {term}", data, method="regression")
    alone = dina.dina(f"y ~ w | {term}", df, method="regression").params
    assert fit.params.index.equals(alone.index)
    assert_allclose(fit.params, [*alone[:2], np.nan], atol=1e-6)
    with pytest.warns(dina.DinaWarning, match="gap"):
        levels = fit.subgroups().tidy().set_index("level")["estimate"]
    assert levels.isna().to_dict() == {"": False, "a": False, "b": False, "c": True}


def test_refusals_name_the_frame(df):
    arms = df.assign(w=df["g"])
    with refused("arms", "frame 2"):
        dina.dina("y ~ w | x", [arms, arms[arms["w"] != "c"]])
    with refused("frame 3", "'x'"):
        dina.dina("y ~ w | x", [df, df, df.drop(columns="x")])


def test_a_warning_is_not_repeated_for_each_frame(df):
    data = [df.assign(k=df["k"] * factor) for factor in (2, 3, 4)]
    with pytest.warns(dina.DinaWarning, match="overdispersed") as raised:
        dina.dina("k ~ w | x", data, "poisson", method="regression")
    assert len(raised) == 1
