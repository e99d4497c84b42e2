import pytest

import dina
from dina.learners.gam import Gam


@pytest.fixture
def regions(monkeypatch):
    """Give a function for each row's region in a default fit, or None if there are none."""
    found, search = [], Gam.find_rules

    def recorded(self, task):
        found.append(search(self, task))
        return found[-1]

    def fit(data, **options):
        dina.dina("y ~ w | a : b + c + d + skewed + flag", data, "gaussian", **options)
        return None if found[-1] is None else found[-1].argmax(axis=0)

    monkeypatch.setattr(Gam, "find_rules", recorded)
    return fit
