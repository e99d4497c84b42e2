import io

import pandas as pd
import pytest

from dina.design.labels import check_factor, check_text
from dina.errors import Notes
from tests.design.helpers import advised, message, warned
from tests.helpers import assert_same, fit, refused


def test_a_date_can_be_a_factor_as_advised(df):
    df["day"] = pd.to_datetime(df["g"].map({"a": "2020", "b": "2021", "c": "2022"}))
    term = advised(r"C\(.*\)", message("y ~ w | day", df))
    assert_same(fit(f"y ~ w | {term}", df), fit("y ~ w | g", df))


def through_stata(df, **options):
    file = io.BytesIO()
    df.to_stata(file, write_index=False, **options)
    return pd.read_stata(io.BytesIO(file.getvalue()))


def test_a_stata_number_with_labels_is_no_factor(df):
    df["age"], df["pain"] = 18 + df.index % 72, df.index // 3 % 6
    with refused("'89 or older'", "convert_categoricals=False"):
        fit("y ~ w | age", through_stata(df, value_labels={"age": {89: "89 or older"}}))
    with warned("'age' is a Categorical of 72 numbers"):
        coded = through_stata(df, value_labels={"age": {99: "refused"}})
        fit("y ~ w | 1 : age", coded, folds="auto")
    data = through_stata(df, value_labels={"pain": {0: "none", 5: "worst"}})
    with warned(r"'none', 'worst'.*C\(pain\)"):
        fit("y ~ w | pain", data)
    assert_same(fit("y ~ w | C(pain)", data), fit("y ~ w | C(pain)", df))


@pytest.mark.parametrize(("sites", "size"), [(150, 8), (5000, 4), (200, 2)])
def test_small_sites_are_no_identifier(sites, size):
    for pattern in ("site {}", "{:04}"):
        levels = [pattern.format(i) for i in range(sites)]
        for declared in (False, True):
            notes = Notes()
            check_text("site", levels, declared=declared)
            check_factor("site", levels, sites * size, notes, declared=declared)
            assert notes.lines == []
    with refused("identifier"):
        check_factor("site", levels, sites + 9, Notes(), declared=True)


def test_small_sites_fit_alike_however_they_are_written(df):
    df["n"] = df.index // 3
    df["site"] = df["n"].map("s{:03}".format)
    right = fit("y ~ w | 1 : C(n)", df, propensity=0.5)
    for site in (df["site"], df["site"].astype("category")):
        assert_same(
            fit("y ~ w | 1 : site", df.assign(site=site), propensity=0.5), right
        )
