import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused
from tests.results.helpers import FIXTURES, fixture, write


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "_column0_.to_csv('{}')",
        "np.save('{}', _column0_)",
        "_column0_.__class__",
        "_column0_ + (factor.__globals__['__builtins__']['open']('{}', 'w') == 0)",
        "_column0_ + k.__class__",
    ],
)
def test_a_version_1_file_cannot_call_an_unknown_function(path, code):
    content = fixture(1)
    content["model"]["modifiers"]["factors"][0].update(
        code=code.format(path.with_name("made")),
        constants={"dict": [["factor.__globals__", 0], ["k", 0]]},
    )
    write(path, content)
    with refused("not a known transform"):
        dina.load(path)
    assert list(path.parent.iterdir()) == [path]


def test_the_terms_of_version_1_give_what_they_gave(path):
    lines = (FIXTURES / "version_1_terms.jsonl").read_text().splitlines()
    rows, *cases = map(json.loads, lines)
    new = pd.DataFrame(rows).astype({"day": "datetime64[ns]"})
    for case in cases:
        path.write_text(case["file"])
        for _ in ("as it was", "saved again"):
            loaded = dina.load(path)
            assert_allclose(loaded.predict(new), case["effects"], rtol=1e-9)
            assert_allclose(loaded.predict(new[:1]), case["effects"][:1], rtol=1e-9)
            loaded.save(path)


def test_a_summary_that_version_1_did_not_keep_is_not_taken_from_new_rows(path):
    content = fixture(1)
    content["model"]["modifiers"]["factors"][2]["code"] = (
        "_column0_ > median(a=_column0_)"
    )
    write(path, content)
    with refused("depends on the other rows"):
        dina.load(path).predict(pd.read_csv(FIXTURES / "version_1.csv"))
