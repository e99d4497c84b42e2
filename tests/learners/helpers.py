"""What the tests of outside estimators share."""

from sklearn import ensemble
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

CALL = "y ~ w | x : z"


SCALED = make_pipeline(StandardScaler(), Ridge(50))


def vote(model):
    return ensemble.VotingRegressor([("m", model), ("off", "drop")])
