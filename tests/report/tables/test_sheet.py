from dina.report.tables.sheet import Column, Line, Sheet


def test_a_sheet_nests_its_levels_and_has_only_its_columns_notes():
    effect = Column("effect", "Odds ratio", "(95% CI)")
    lines = [Line("variable", "Sex", 1), Line("level", "Men", 1, {effect: "1.5"})]
    notes = [("", "Always."), ("nnt", "Of the NNT."), ("effect", "Adjusted.")]
    _, grid, footnotes = Sheet("Title", "Group", [effect], lines, None, notes).blocks()
    assert grid.heads == [["Group", "Odds ratio"], ["", "(95% CI)"]]
    assert (grid.rows, grid.nested) == ([["Sex", ""], ["Men", "1.5"]], {1})
    assert footnotes.lines == ["Always.", "Adjusted."]
