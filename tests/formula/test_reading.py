import pytest

from tests.helpers import assert_same, fit, text


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x : z", "x : z + x"),
        ("x + z", "x + z : x + z"),
        ("1 : . - b - k - t - d", "1 : x + z + g"),
        ("factor(d)", "C(d)"),
        ("sqrt(z)", "I(z**0.5)"),
        ("I(z^2)", "I(z * z)"),
        ("I(g %in% c('a', 'b'))", "I(g != 'c')"),
        ("I(x > 0 & z > 2)", "I((x > 0) * (z > 2))"),
        ("x +\n  z\n :\n g", "x + z : g"),
    ],
)
def test_spellings_agree(df, one, other):
    assert_same(fit(f"y ~ w | {one}", df), fit(f"y ~ w | {other}", df))


def test_the_dot_leaves_out_columns_with_a_role(df):
    df = df.assign(e=0.5, id=df.index, u=df["z"])[
        ["t", "d", "w", "x", "z", "g", "fold", "e", "id", "u"]
    ]
    result = fit(
        "Surv(t, d) ~ w | 1 : . + offset(log(z)) + strata(g)",
        df,
        propensity="e",
        cluster="id",
        weights="u",
    )
    assert "Adjusted: x; with an offset" in text(result)


def test_an_offset_is_a_known_part_of_the_outcome(df):
    assert_same(fit("y ~ w | x : offset(z^2)", df), fit("I(y - z^2) ~ w | x", df))


def test_cbind_agrees_with_its_rows(df):
    cells = (
        df.groupby(["w", "g", "d", "fold"])["b"].agg(s="sum", n="size").reset_index()
    )
    grouped = fit("cbind(s, n - s) ~ w | g : d", cells)
    assert_same(grouped, fit("b ~ w | g : d", df, "binomial"))
    assert grouped.nobs == len(cells) == len(grouped.predict()) == len(grouped.nuisance)


def test_the_parts_of_surv_go_by_name_first(df):
    assert_same(fit("Surv(event = d, t) ~ w", df), fit("Surv(t, d) ~ w", df))


def test_the_advice_for_a_factorial_trial_gives_its_arms_and_keeps_gaps(df):
    df["d"] = df["d"].astype("Int64").mask(df.index == 0)
    df["arm"] = df["w"].astype("string") + "/" + df["d"].astype("string")
    result = fit("y ~ arm", df, reference="0/0")
    assert list(result.params.index) == [
        f"{arm}:Intercept" for arm in ("0/1", "1/0", "1/1")
    ]
    assert result.nobs == len(df) - 1
