import maketables

from tests.helpers import fit, text


def test_maketables_reads_a_fit(df):
    fits = [fit("y ~ w | x", df), fit("b ~ w | x + g", df, "binomial")]
    table = text(maketables.ETable(fits).df.to_string())
    for words in (
        f"{fits[1].params['g[T.b]']:.3f}",
        f"{fits[0].bse['x']:.3f}",
        "400",
        "b = 1",
    ):
        assert words in table
