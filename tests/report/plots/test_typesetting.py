from itertools import combinations

import pytest
from matplotlib import pyplot

from tests.report.helpers import NAME, assert_legible, texts, words


@pytest.mark.filterwarnings("ignore:Separation")
@pytest.mark.parametrize(
    ("by", "given"), [("d", False), ([NAME, "many"], False), (NAME, True)]
)
def test_no_text_meets_another_or_leaves_the_figure(awkward_levels, by, given):
    ax = awkward_levels.subgroups(by).plot(pyplot.subplots()[1] if given else None)
    ax.figure.draw_without_rendering()
    texts = [one.get_window_extent() for one in (*ax.texts, ax.xaxis.label)]
    assert not any(a.overlaps(b) for a, b in combinations([*texts, ax.bbox], 2))
    assert all(
        ax.figure.bbox.contains(*corner) for one in texts for corner in one.corners()
    )


@pytest.mark.parametrize(
    ("width", "columns"),
    [
        (85, None),
        (85, ["counts", "effect", "p"]),
        (180, None),
        (180, ["counts", "summary", "effect", "p", "difference", "nnt"]),
    ],
)
def test_the_forest_is_legible_at_a_journals_widths(colon_table, width, columns):
    title = "A title that is a good deal longer than one narrow column of a journal"
    ax = colon_table.plot(
        width=width, columns=columns, title=title, favours=("Drug", "Control")
    )
    assert 25.4 * ax.figure.get_figwidth() == pytest.approx(width)
    assert min(one.get_fontsize() for one in texts(ax.figure)) >= 6
    assert_legible(ax.figure)
    for shown in (title, "Favours Drug", "Favours Control", "of all the arms at once"):
        assert shown in words(ax)
