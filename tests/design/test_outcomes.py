import numpy as np
import pytest

import dina
from tests.design.helpers import UNCHOSEN, advised, message, warned, warned_if
from tests.helpers import assert_same, fit, refused


@pytest.mark.parametrize("name", ["CNSR", "os_cnsr"])
def test_cnsr_is_turned_round(df, name):
    df[name] = (1 - df["d"]) * (1 + df["b"])
    left = advised(r"Surv\(t, .*\)", message(f"Surv(t, {name}) ~ w", df))
    assert_same(fit(f"{left} ~ w", df), fit("Surv(t, d) ~ w", df))
    df[name] = 1 - df["d"]
    assert_same(fit(f"Surv(t, 1-{name}) ~ w", df), fit("Surv(t, d) ~ w", df))


@pytest.mark.parametrize("name", ["censored", "isCensored", "alive", "cens"])
@pytest.mark.parametrize("values", [(1, 0), (True, False), ("yes", "no")])
def test_an_event_named_for_censoring_is_questioned(df, name, values):
    df[name] = df["d"].map(dict(enumerate(values)))
    with pytest.warns(dina.DinaWarning, match="censored rows") as caught:
        fit(f"Surv(t, {name}) ~ w", df)
    left = advised(r"Surv\(t, .*?\)", caught[0].message)
    assert_same(fit(f"{left} ~ w", df), fit("Surv(t, d) ~ w", df))


def test_a_total_in_cbind_is_questioned(df):
    df["n"] = df["k"] + 2
    with pytest.warns(dina.DinaWarning, match="failures") as caught:
        fit("cbind(k, n) ~ w", df)
    left = advised(r"cbind\(k.*\)", caught[0].message)
    assert_same(fit(f"{left} ~ w", df), fit("cbind(k, f) ~ w", df.assign(f=2)))


def test_an_exposure_needs_its_logarithm(df):
    df = df.assign(days=150 * df["z"], years=df["z"], log_years=np.log(df["z"]))
    term = advised(
        r"offset\(log.*\)", message("k ~ w | 1 : offset(days)", df, "poisson")
    )
    right = fit("k ~ w | 1 : offset(log_years)", df, "poisson")
    assert_same(fit(f"k ~ w | 1 : {term}", df, "poisson"), right)
    with pytest.warns(dina.DinaWarning, match=r"offset\(log\(years\)\)"):
        fit("k ~ w | 1 : offset(years)", df, "poisson")
    assert_same(fit("y ~ w | 1 : offset(days)", df), fit("I(y - days) ~ w", df))


@pytest.mark.parametrize("kind", UNCHOSEN)
@pytest.mark.parametrize(
    ("no", "yes"),
    [
        ("Survived", "Died"),
        ("Censored", "Cardiac event"),
        ("No relapse", "Relapse"),
        ("alive", "Dead"),
    ],
)
def test_an_unchosen_order_does_not_pick_the_event(df, kind, no, yes):
    df = df.sort_values("b", ascending=False)
    data = UNCHOSEN[kind](df.assign(b=np.where(df["b"], yes, no)), "b")
    # The first release took the second level, unless it knew the words.
    first = {"astype": min(no, yes), "arrow": yes, "arrow dtype": yes}.get(kind)
    for left, family in (
        ("{}", "binomial"),
        ("C({})", "binomial"),
        ("Surv(t, {})", "cox"),
    ):
        call, right = f"{left} ~ w", fit(f"{left.format('b')} ~ w", df, family)
        with warned_if(first == yes and no != "alive", f"be '{yes}'.*== '{no}'"):
            assert_same(fit(call.format("b"), data, family), right)
        assert_same(fit(call.format(f"b == '{yes}'"), data, family), right)


def test_an_event_that_only_the_alphabet_names_is_questioned(df):
    df["o"] = np.where(df["b"], "bad", "good")
    with refused("o == 'bad' or o == 'good'"):
        fit("o ~ w", df, "binomial")
    data = df.astype({"o": "category"})
    with warned("taken to be 'good'.*o == 'bad'"):
        fit("o ~ w", data, "binomial")
    with warned("taken to be 'good'"):
        fit("factor(o) ~ w", data, "binomial")
    assert_same(fit("o == 'bad' ~ w", data, "binomial"), fit("b ~ w", df, "binomial"))
