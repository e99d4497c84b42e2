import dina
from tests.helpers import refused, study


def test_an_analysis_of_one_variable_refuses_two():
    with refused("interaction() takes one variable"):
        dina.dina("y ~ w", study()).interaction(["g", "x"])
