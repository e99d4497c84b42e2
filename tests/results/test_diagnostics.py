from tests.helpers import fit, text


def test_each_reading_is_printed_and_only_the_worries_are_marked(df):
    found = fit("y ~ w | x", df, propensity=0.5).diagnostics()
    assert found.table["worry"].any()
    for row in found.table.itertuples():
        assert text(row.reading) in text(found)
        assert (f"WORRY. {text(row.reading)}" in text(found)) == row.worry
