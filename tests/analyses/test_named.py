import pandas as pd

from dina.analyses.named import named


def test_the_measure_is_printed_and_changes_no_name():
    plain = pd.DataFrame({f"column_{j}": [0.123456] for j in range(9)})
    table = named(plain, "odds ratio")
    for shown in (repr(table), repr(table.round(2)), table._repr_html_()):
        assert "odds ratio" in shown
        assert "column_4" in shown
    assert list(table.melt()) == list(plain.melt())
    assert list(table.T.reset_index()) == ["index", 0]
    assert plain.attrs == {}
