from tests.helpers import text


def test_the_summary_reports_both(two):
    assert f"odds ratio {two.average_effect('ratio')['estimate'].item():.2f}" in text(
        two
    )
    assert str(two.test_heterogeneity()) in text(two)
