import numpy as np

import dina
from tests.report.helpers import read_word


def test_the_report_counts_each_arms_exclusions_and_clusters(df, tmp_path):
    df.loc[:9, "x"] = np.nan
    df["v"], df["site"] = 1.0 * (df.index < 394), df.index // 8
    result = dina.dina("y ~ w | 1 : x", df, learner="glm", weights="v", cluster="site")
    result.report(path := tmp_path / "report.docx")
    lines = {label: list(map(int, rest)) for label, *rest in read_word(path)[1][0][1:]}
    used = df[10:394]
    for label, rows in {
        "Participants in the data": df,
        "Missing: x": df[:10],
        "Weight of zero, or another value missing": df[394:],
        "Analysed": used,
    }.items():
        assert lines[label] == [rows["w"].sum(), (rows["w"] == 0).sum(), len(rows)]
    assert lines["Clusters"] == [*used.groupby("w")["site"].nunique()[::-1], 49]
