"""The competitors: EconML, DoubleML, and the paper's algorithm on statsmodels.

Each takes a frame from `dina.simulate`, and gives coefficients and standard errors.
"""

import numpy as np
import pandas as pd

X = ["x1", "x2", "x3", "x4", "x5"]


def linear_dml(data: pd.DataFrame, *, linear: bool) -> tuple[np.ndarray, np.ndarray]:
    """Call EconML's LinearDML: with its defaults, or linear nuisances and two folds."""
    from econml.dml import LinearDML
    from sklearn.linear_model import LinearRegression, LogisticRegression

    models = {"model_y": LinearRegression(), "model_t": LogisticRegression(), "cv": 2}
    model = LinearDML(
        discrete_treatment=True, random_state=0, **(models if linear else {})
    )
    model.fit(data["y"].to_numpy(), data["treat"].to_numpy(), X=data[X].to_numpy())
    se = np.append(model.intercept__inference().stderr, model.coef__inference().stderr)
    return np.append(model.intercept_, model.coef_), se


def double_ml(data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Call DoubleML's partially linear model, with linear nuisances and two folds."""
    from doubleml import DoubleMLData, DoubleMLPLR
    from sklearn.linear_model import LinearRegression, LogisticRegression

    model = DoubleMLPLR(
        DoubleMLData(data, "y", "treat", X),
        LinearRegression(),
        LogisticRegression(),
        n_folds=2,
    )
    summary = model.fit().cate(data[X].assign(one=1.0)[["one", *X]]).summary
    return summary["coef"].to_numpy(), summary["std err"].to_numpy()


def logit_summary(data: pd.DataFrame) -> str:
    """Fit and print the logistic regression with treatment interactions."""
    from statsmodels.formula.api import logit

    return str(logit(f"y ~ treat * ({' + '.join(X)})", data).fit(disp=0).summary())


def on_statsmodels(
    data: pd.DataFrame, family: str, n_boot: int
) -> tuple[np.ndarray, np.ndarray]:
    """Run the paper's algorithm, and again on each resample of the rows."""
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(len(data)), data[X]])
    y = data[["time", "event"] if family == "cox" else "y"].to_numpy()
    w = data["treat"].to_numpy()

    def estimate(rows: np.ndarray) -> np.ndarray:
        one, two = np.array_split(rows, 2)
        halves = [_half(family, x, y, w, *pair) for pair in ((one, two), (two, one))]
        return np.mean(halves, axis=0)

    replicates = [estimate(rng.integers(len(x), size=len(x))) for _ in range(n_boot)]
    return estimate(rng.permutation(len(x))), np.std(replicates, axis=0, ddof=1)


def _half(
    family: str,
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    train: np.ndarray,
    test: np.ndarray,
) -> np.ndarray:
    import statsmodels.api as sm

    logistic = sm.families.Binomial()
    glm = logistic if family == "binomial" else sm.families.Poisson()

    def fit(
        rows: np.ndarray, columns: np.ndarray, offset: np.ndarray | None = None
    ) -> np.ndarray:
        if family == "cox":
            return sm.PHReg(y[rows, 0], columns, y[rows, 1], offset=offset).fit().params
        return sm.GLM(y[rows], columns, glm, offset=offset).fit().params

    e = sm.GLM(w[train], x[train], logistic).fit().predict(x[test])
    if family == "cox":
        both = np.hstack([x * (w == arm)[:, None] for arm in (0, 1)])[:, 1:]
        eta = np.append(0, fit(train, both[train])).reshape(2, -1) @ x[test].T
        # The cheapest account of censoring, which favours this side of the race.
        variance = np.ones_like(eta)
    else:
        arms = [train[w[train] == arm] for arm in (0, 1)]
        eta = np.array([x[test] @ fit(rows, x[rows]) for rows in arms])
        variance = glm.variance(glm.link.inverse(eta))
    a = e * variance[1] / (e * variance[1] + (1 - e) * variance[0])
    return fit(test, (w[test] - a)[:, None] * x[test], (1 - a) * eta[0] + a * eta[1])
