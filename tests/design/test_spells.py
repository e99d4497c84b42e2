import pandas as pd
import pytest

from tests.design.helpers import warned
from tests.helpers import assert_same, fit, refused

CALL = "Surv(start, t, d) ~ w | x : z"


@pytest.fixture
def halves(df):
    """Cut each person's follow-up in two consecutive rows."""
    df = df.assign(id=df.index)
    first, second = (
        df.assign(start=0.0, t=df["t"] / 2, d=0),
        df.assign(start=df["t"] / 2),
    )
    return pd.concat([first, second]).sort_values(["id", "start"], ignore_index=True)


def test_follow_up_cut_in_two_fits_as_the_whole_does(df, halves):
    assert_same(fit(CALL, halves, id="id"), fit("Surv(t, d) ~ w | x : z", df))
    with warned("start when the row above them stops"):
        fit(CALL, halves)


@pytest.mark.parametrize(
    ("column", "change", "words"),
    [
        ("start", lambda row: row["start"] / 2, ["overlap", "id = 0"]),
        ("start", lambda row: row["t"], ["no time at risk", "1 row"]),
        ("w", lambda row: 1 - row["w"], ["'w' changes", "id = 0"]),
    ],
)
def test_an_impossible_history_is_refused(halves, column, change, words):
    halves.loc[1, column] = change(halves.loc[1])
    with refused(*words):
        fit(CALL, halves, id="id")
