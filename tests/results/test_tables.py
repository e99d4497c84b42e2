from tests.helpers import fit


def test_editing_a_tidy_table_changes_nothing_that_is_printed(df):
    table = fit("y ~ w | 1 : x", df).subgroups("g")
    before, rows = str(table), table.tidy()
    assert rows["n_treated"].tolist() == [df["w"].sum(), *df.groupby("g")["w"].sum()]
    rows.loc[:, "estimate"] = 99.0
    assert str(table) == before
    assert (table.tidy()["estimate"] != 99).all()
