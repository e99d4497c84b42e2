from numpy.testing import assert_allclose

import dina
from tests.helpers import fit, refused, study


def test_the_curve_is_the_prediction(df):
    result = fit("y ~ w | ns(z, 3) + g", df)
    x, y = result.plot("effect", x="z", at={"g": "c"}).lines[0].get_data()
    assert_allclose(y, result.predict({"z": x, "g": ["c"] * len(x)}))
    with refused("'forest'"):
        result.plot("forrest")
    with refused("option", "'simultaneous'"):
        result.plot("effect", simultanous=True)


def test_the_fit_draws_the_same_table_for_any_two_arms():
    main = dina.dina("y ~ g | x : z", study())
    row = main.overall(alpha=0.1, contrast=("c", "b")).iloc[0]
    ax = main.plot("forest", by="d", alpha=0.1, contrast=("c", "b"))
    texts = {one.get_text() for one in ax.texts}
    assert {"d", "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row)} <= texts
    assert ax.get_xscale() == "linear"
