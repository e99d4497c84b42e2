import dina
from tests.helpers import study


def test_a_search_of_noise_keeps_its_level_and_a_real_subgroup_is_found():
    def search(seed, size):
        df = study(200, seed).eval(f"y = y - 0.3 * w * x + {size} * w * (z > 3)")
        return dina.dina("y ~ w | 1 : x + z", df, learner="glm").search(["x", "z"])

    assert sum(search(seed, 0).pvalue < 0.05 for seed in range(20)) <= 3
    assert search(0, 3).pvalue < 0.01
