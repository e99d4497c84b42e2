from dina.report.blocks import Grid


def test_a_grid_sets_headings_and_nested_rows_apart():
    grid = Grid(
        ["", "n", "p"], [["sex", "", "0.3"], ["f", "9", ""]], nested=frozenset({1})
    )
    assert grid.body(str.upper, "  {}", "*{}*") == [
        ["*SEX*", "", "0.3"],
        ["  F", "9", ""],
    ]
    assert [(grid.leads(row), grid.span(row)) for row in (0, 1)] == [
        (True, 2),
        (False, 1),
    ]
    assert grid.part([0, 2]).rows == [["sex", "0.3"], ["f", ""]]
