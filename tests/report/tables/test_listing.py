import numpy as np

from dina.report.tables.listing import Intervals, Listing


def test_parts_head_their_rows_and_digits_reach_only_the_intervals():
    ends = np.array([[1.0, 0.5, 2.0], [np.nan] * 3])
    columns = [
        ("n", "", ["7", "8"]),
        ("Ratio", "(95% CI)", Intervals(ends, 2, ratio=True)),
    ]
    _, grid, _ = Listing("Title", "", ["a", "b"], columns, [], ["One", "Two"]).blocks(1)
    assert list(map(list, grid.rows)) == [
        ["One", "", ""],
        ["a", "7", "1.0 (0.5, 2.0)"],
        ["Two", "", ""],
        ["b", "8", "not estimable"],
    ]
    assert grid.nested == {1, 3}
