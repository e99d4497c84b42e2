import dina
from tests.report.helpers import trial


def test_markdown_has_no_emoji_and_no_stray_list():
    data = trial(200).rename(columns={"z": "u"})
    assert r"u\:x:age" in dina.dina("y ~ w | u * x * age", data).summary().as_markdown()
    data["x"] = data["x"].mask(data.index < 3)
    table = dina.dina("y ~ w", data, labels={"x": "1. Score"}).subgroups("x")
    assert "\n1\\. Score is missing" in table.as_markdown()
