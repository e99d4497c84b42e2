"""The overall effect, subgroup tables and risk groups, on synthetic studies."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.helpers import ROOT, fit, refused, study, text

LEFT = {"gaussian": "y", "binomial": "b", "poisson": "k", "cox": "Surv(t, d)"}
COLUMNS = [
    "variable",
    "level",
    "arm",
    "n_treated",
    "events_treated",
    "n_reference",
    "events_reference",
    "estimate",
    "se",
    "lower",
    "upper",
    "p_interaction",
    "difference",
    "difference_lower",
    "difference_upper",
]
FEATURES = {
    "plain": ("", {}),
    "weights, offset": (" + offset(o)", {"weights": "v"}),
    "clusters": ("", {"cluster": "site"}),
    "strata, arms": (" + strata(s)", {}),
    "folds": ("", {"folds": 3, "repeats": 2}),
}


def wide(n=900, seed=2):
    df, rng = study(n, seed), np.random.default_rng(seed + 100)
    return df.assign(
        o=rng.normal(0, 0.2, n),
        v=rng.uniform(0.5, 2, n),
        site=rng.integers(60, size=n),
        s=rng.integers(3, size=n),
        h=np.where(df["x"] + rng.normal(size=n) > 0, "high", "low"),
        three=np.where(df["w"], rng.integers(1, 3, n), 0),
    )


def levels(table):
    return table.tidy().query("variable != 'Overall'")


def assert_near(rows, own, within=0.25):
    assert np.abs((rows["estimate"].to_numpy() - own.params) / own.bse).max() < within
    assert_allclose(rows["se"], own.bse, rtol=0.08)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("family", LEFT)
def test_each_variable_is_its_own_fit(family, feature):
    df, (terms, options) = wide(), FEATURES[feature]
    head = f"{LEFT[family]} ~ {'three' if 'arms' in feature else 'w'}"
    time, apart = (0.5, " + strata(h)") if family == "cox" else (None, "")

    def call(modifiers, more=""):
        formula = f"{head} | {modifiers} : x + z{terms}{more}"
        return dina.dina(formula, df, family, learner="glm", **options)

    main = call("z")
    table = main.subgroups("h", time=time)
    assert_near(levels(table), call("0 + h", apart))
    assert_near(main.overall(), call("1"), 0.02)
    absolute = main.marginal_effects("h", time=time)[["estimate", "lower", "upper"]]
    assert_allclose(levels(table)[COLUMNS[-3:]], absolute)
    whole = table.tidy().query("variable == 'Overall'")
    assert_allclose(whole[["estimate", "lower"]], main.overall()[["estimate", "lower"]])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_confounding_modifier_from_outside_the_formula(family):
    rng, n = np.random.default_rng(0), 8000
    x = rng.normal(size=n)
    g = 1.0 * (x + rng.normal(size=n) > 0)
    w = rng.binomial(1, expit(x / 2 + 1.5 * g - 0.7))
    eta = x / 2 + g - 1 + w * (g - 0.5)
    y = getattr(dina, family.title())().draw(eta, rng)
    df = pd.DataFrame({"y": y, "w": w, "x": x, "g": g})
    rows = levels(dina.dina("y ~ w | 1 : x", df, family).subgroups("g"))
    assert_near(rows, dina.dina("y ~ w | 0 + C(g) : x", df, family), 0.5)
    assert (np.abs(rows["estimate"] - [-0.5, 0.5]) < 3 * rows["se"]).all()


def test_the_layout_of_the_tidy_table():
    df = wide(400).assign(z=lambda d: d["z"].round(1))
    main = dina.dina("b ~ three | g + z + I(x > 1) + C(s)", df, "binomial")
    table, ratios = main.subgroups().tidy(), main.subgroups().tidy(exponentiate=True)
    cut = f"{df['z'].quantile(0.5, interpolation='lower'):g}"
    assert table.columns.tolist() == COLUMNS
    assert table["arm"].tolist() == [1] * 11 + [2] * 11
    assert table["level"][:11].tolist() == [
        "",
        *"abc",
        f"≤ {cut}",
        f"> {cut}",
        False,
        True,
        0,
        1,
        2,
    ]
    cell = df.query(f"z > {cut} and three == 1")
    assert table.loc[5, COLUMNS[3:5]].tolist() == [len(cell), cell["b"].sum()]
    assert_allclose(ratios["upper"], np.exp(table["upper"]))
    assert_allclose(ratios[["se", "difference"]], table[["se", "difference"]])
    with pytest.warns(dina.DinaWarning, match="Firth"):
        named = main.subgroups(["s", df["x"].to_numpy() > 0, "C(round(z * 3))"]).tidy()
    assert named.groupby("variable", sort=False).size().tolist() == [2, 6, 4, 26]
    assert main.subgroups([["h", "s"]]).tidy().loc[1, "level"] == "high, 0"


def test_the_interaction_test_is_that_of_the_own_fit():
    df = wide(1500)
    p = levels(dina.dina("y ~ three | 1 : x + z + g", df).subgroups("g"))[
        "p_interaction"
    ]
    own = dina.dina("y ~ three | g : x + z", df).test_heterogeneity()
    assert_allclose(p, own.pvalue, atol=0.03)


def test_a_gap_leaves_only_its_variable():
    df = wide()
    df.loc[:199, "h"] = None
    main = dina.dina("y ~ w | 1 : x + z", df)
    table = main.subgroups(["h", "g"])
    sizes = (
        table.tidy().groupby("variable")[["n_treated", "n_reference"]].sum().sum(axis=1)
    )
    assert sizes.to_dict() == {"Overall": 900, "g": 900, "h": 700}
    assert "h is missing in 200 rows" in text(table)
    assert_near(levels(table)[:2], dina.dina("y ~ w | 0 + h : x + z", df.dropna()))


@pytest.mark.parametrize("method", ["dina", "regression"])
def test_a_level_that_cannot_be_estimated_keeps_its_row(method):
    df = wide()
    df.loc[(df["g"] == "a") & (df["three"] == 2), "b"] = 0
    df.loc[(df["g"] == "b") & (df["three"] == 0), "b"] = 1
    df.loc[df.index[df["three"] == 0][:5], "g"] = "d"
    main = dina.dina("b ~ three | 1 : x", df, "binomial", method=method)
    with pytest.warns(dina.DinaWarning, match="Firth|no rows in an arm"):
        table = main.subgroups("g", shrink=True)
    rows = levels(table)
    assert rows["plain_estimate"].notna().tolist() == [True, True, True, False] * 2
    assert rows["plain_se"].notna().tolist() == [
        True,
        False,
        True,
        False,
        False,
        False,
        True,
        False,
    ]
    assert rows["n_reference"].iloc[3] == 5
    assert (rows["p_interaction"] < 1e-6).all()
    for reason in ("Firth", "no rows in an arm"):
        assert reason in text(table)
    rest = df.query("g == 'c' or (g == 'a' and three < 2)").query("three < 2")
    own = dina.dina("b ~ three | 0 + g : x", rest, "binomial", method=method)
    assert_allclose(rows["plain_estimate"].iloc[[0, 2]], own.params, atol=0.04)
    # The overall effect holds the levels that run off, so it must not pull the others.
    assert_allclose(rows["estimate"].iloc[[0, 2]], own.params, atol=0.09)


def test_a_level_within_one_cluster_has_no_interval():
    df = wide().assign(part=lambda d: np.where(d["site"] == 0, "one", d["g"]))
    with pytest.warns(dina.DinaWarning, match="'part one': too few"):
        table = dina.dina("y ~ w | 1 : x", df, cluster="site").subgroups("part")
    assert levels(table)["se"].isna().tolist() == [False, False, False, True]
    assert levels(table)["p_interaction"].notna().all()
    assert "too few for an interval" in text(table)


@pytest.mark.parametrize("family", LEFT)
def test_matched_pairs(family):
    df = wide(600).assign(pair=np.arange(600) // 2, w=np.arange(600) % 2)
    main, own = (
        dina.dina(
            f"{LEFT[family]} ~ w | {one} : x + strata(pair)", df, family, propensity=0.5
        )
        for one in ("1", "0 + h")
    )
    assert_near(levels(main.subgroups("h")), own, 0.35)


def test_imputed_frames_are_pooled():
    df, rng = wide(500), np.random.default_rng(0)
    frames = [
        df.assign(h=df["h"].mask(df.index < 150, pd.Series(rng.permutation(df["h"]))))
        for _ in range(3)
    ]
    pooled, *each = (
        dina.dina("y ~ w | z : x + h", one, learner="glm") for one in (frames, *frames)
    )
    rows = np.array([levels(one.subgroups("h"))[["estimate", "se"]] for one in each])
    total = np.square(rows[..., 1]).mean(axis=0) + 4 / 3 * rows[..., 0].var(
        axis=0, ddof=1
    )
    found = levels(pooled.subgroups("h", shrink=True))
    assert_allclose(found["plain_estimate"], rows[..., 0].mean(axis=0))
    assert_allclose(found["plain_se"], np.sqrt(total))
    assert_allclose(
        pooled.overall()["estimate"],
        np.mean([one.overall()["estimate"] for one in each]),
    )
    assert pooled.screen().notna().all(axis=None)
    assert levels(pooled.risk_groups(3))["upper"].notna().all()


def test_the_summary_and_a_saved_model(tmp_path):
    main = dina.dina("b ~ three | x : z", wide(400), "binomial")
    row = main.overall("ratio").iloc[0]
    assert f"Overall effect: 1: odds ratio {row['estimate']:.2f}" in text(main)
    assert "moves with the choice of modifiers" in text(main)
    assert_allclose(
        main.overall(contrast=(2, 1))["estimate"], np.diff(main.overall()["estimate"])
    )
    main.save(tmp_path / "fit.json")
    loaded = dina.load(tmp_path / "fit.json")
    assert str(loaded) == str(main)
    pd.testing.assert_frame_equal(loaded.overall(), main.overall())
    assert str(pickle.loads(pickle.dumps(main)).subgroups()) == str(main.subgroups())
    old = dina.load(ROOT / "tests" / "results" / "fixtures" / "version_1.json")
    assert "Overall" not in str(old)
    for call in (loaded.subgroups, loaded.risk_groups, loaded.screen, old.overall):
        with refused("rows of the fit", "saved model"):
            call()


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": ("ridge", 0.1)},
        {"inference": "none"},
        {"method": "x", "inference": "bootstrap", "n_boot": 20},
    ],
)
def test_other_kinds_of_fit_give_the_same_table(df, options):
    plain, other = (fit("k ~ w | x : z", df, "poisson", **one) for one in ({}, options))
    pd.testing.assert_frame_equal(
        plain.subgroups("g").tidy(), other.subgroups("g").tidy()
    )
    assert_allclose(other.overall()["estimate"], plain.overall()["estimate"])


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


def test_refusals():
    main = dina.dina("y ~ w | 1", wide(300))
    assert main.subgroups().tidy()["variable"].tolist() == ["Overall"]
    for words, call in {
        "outcome or the treatment": lambda: main.subgroups("y > 0"),
        "'w' is the outcome or the treatment": lambda: main.screen(["w"]),
        "Did you mean 'site'": lambda: main.subgroups("sitte"),
        "Merge its levels": lambda: main.subgroups("C(site)"),
        "as a list": lambda: main.subgroups("g", "h"),
        "survival outcomes": lambda: main.subgroups("g", time=1),
        "no ratio": lambda: main.subgroups("g").tidy(exponentiate=True),
        "alpha": lambda: main.subgroups("g", alpha=0.95),
        "no covariates": main.risk_groups,
        "2 or more": lambda: main.risk_groups(1),
        "nothing to screen": main.screen,
    }.items():
        with refused(words):
            call()
