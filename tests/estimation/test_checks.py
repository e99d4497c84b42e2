import numpy as np

import dina
from tests.helpers import refused


def test_one_cluster_in_an_arm_is_refused(df):
    with refused("1 cluster"):
        dina.dina("y ~ w", df.assign(c=np.where(df["w"], -1, df.index)), cluster="c")
