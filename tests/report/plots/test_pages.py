from matplotlib import pyplot

from dina.report.plots import pages


def test_panels_that_overflow_a_page_go_on_to_the_next():
    drawn = []
    first, second = pages.panels([drawn.append] * 7, 2, "Curves.")
    assert (first.caption, second.caption) == ("Curves.", "Continued.")
    assert [len(ax.figure.axes) for ax in drawn] == [4] * 4 + [3] * 3
    assert first.png.startswith(b"\x89PNG")
    assert not pyplot.get_fignums()
