from tests.helpers import fit, text


def test_a_search_prints_its_verdict_above_its_table(df):
    found = fit("y ~ w | 1 : x + z", df).search()
    verdict, table, _ = text(found).partition(text(found.table))
    assert table
    assert f"Rule: {found.rule}" in verdict


def test_editing_the_gains_changes_nothing_that_is_printed(df):
    found = fit("y ~ w | 1 : x", df).targeting("higher", "x")
    before = str(found)
    found.table["gain"] = found.area["estimate"] = found.policy["estimate"] = 99.0
    assert str(found) == before
