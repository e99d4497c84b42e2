"""Calls that a release answered rightly, and the script that records its answers.

``python tests/released/corpus.py COMMIT`` writes ``corpus_COMMIT.jsonl`` with that
commit's code. A record that is already there is kept, so new cases can only be added.

Only public names are used. The numbers are those of the paper's plain algorithm on given
folds, which no change to the default estimator may move. Of other calls, only the shapes
and names are kept.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import dina

HERE = Path(__file__).resolve().parent
FIRST = "2730b3f"
PLAIN = {"learner": "glm", "folds": "fold", "pool": False, "refine": False}
PLAIN |= {"propensity": 0.5, "inference": "sandwich"}


def split(text):
    return [one.strip() for line in text.splitlines() for one in line.split(";") if one]


#: Modifiers whose saved model is recorded too.
SAVED = split("""
np.quantile([x, u, z], 0.25, 0); np.std([x, u], 0); np.isin(i, test_elements=[1, 2])
np.sqrt(z, dtype='float64'); x.clip(0, 1, axis=0); f.astype('<f8', copy=True)
standardize(x, True, True, 1); I(cut(x, c(-9, 0, 1, 9)) > '(0,1]'); poly(dose, 2)
C(g, levels=ORDER); C(g, -MATRIX); I(x * MATRIX[0, 0]); I(day.dt.round('D').dt.month)
""")
TERMS = split("""
x * g; 0 + g; g / x; g:h; (x + u + h)^2; x * u - x:u; x - 1; x:z + x:g; g:x + g:h
x:z + x:f; (x)^2; (x:u)^2; (x + u)^(2); x * (u - u); x + offset(u); +offset(u) + x
log(z, 2); np.log1p(z); np.exp(x, dtype=np.float64, out=None); np.round(x, decimals=1)
np.clip(x, a_min=-1, a_max=1); np.power(z, 2); np.maximum(x, 0); pmin(x, u)
np.where(f, 'a', 'b'); ifelse(g == 'a', x, u); np.isin(i, [[1, 2], [3, 4]], False, True)
np.median([x, u, z], axis=0); mean(c(x, u), axis=0); np.max([x, u], axis=0, initial=0.5)
np.mean(np.array([x, u]), axis=0); np.c_[x, u]; np.add(x, u, out=None); np.arctan(x)
I(x > np.quantile(x, q=0.3, axis=0, method='lower')); I(x / np.std(x, correction=1))
I(x - x.mean()); I(x / sd(x)); x.between(0, 1); g.isin(['a']); x.round(1); g.str.upper()
f.astype(np.float64); i.astype(np.bool_); f.astype(int, errors='raise'); g.astype(str)
I(x^2); {x * u}; I(i %% 3); I(i // 2); I(0 < x < 1); I(!f & x > 0); I(x if f else u)
I(g %in% c('a', 'b')); I(i + 1 %in% c(1, 2)); I(i not in [1, 2]); I(g == '''a''')
I(x[::1]); `serum k`; log(Q('serum k')); I(x > CUTOFF); I((day - day.min()).dt.days)
C(i); factor(g, c('c', 'b', 'a'), c('X', 'Y', 'Z')); relevel(g, ref='b'); C(g, Sum)
C(g, Treatment('b')); C(g, contr.SAS); C(g, Helmert(scale=True)); C(g, Poly([1, 2, 5]))
C(g, Diff); C(g, MATRIX); cut(x, c(-Inf, median(x), Inf), right=FALSE); as.numeric(dose)
cut(day, DATES, labels=['early', 'late']); scale(x, 1, 2); center(x); scale(dose)
poly(x, 3); poly(x, 2, raw=TRUE); ns(x, 3); ns(x, df=4, knots=c(0, 1)); ns(dose, 2)
ns(x, 3, Boundary.knots=c(-1, 1)); ns(x, 2, None, None); bs(x, df=4, degree=2); bs(x, df=0)
0 + bs(x, 4, include_intercept=True); cr(x, df=3, constraints='center'); cc(u, 4)
""")
#: What the first release lacked, or read otherwise than R.
LATER_TERMS = split("""
0 + f; x:f; x %in% g; (x + u - 1); I(2 * i %% 3); I(i %/% 2); I(i %in% 1:3); 0 + relevel(g, 'b')
cut(x, c(-9, 0, 1, 9), labels=FALSE); bs(x, knots=c(1, 0)); pmax(x, u, z - 3)
I(x - mean(x, na.rm=TRUE)); bs(x, 4, Boundary.knots=c(-5, 5))
""")
FORMULAS = split("""
Surv(t, d) ~ w | x; Surv(t, time2=d) ~ w | x; Surv(event=d, time=t) ~ w | x; Surv(t) ~ w
Surv(t, d + 1) ~ w | x; cbind(d, 1 - d) ~ w | x; log(t) ~ w | x; y - u ~ w | x
y ~ relevel(h, 'q') | x; y ~ I(w == 0) | x; y ~ ifelse(w, 'drug', 'placebo') | x
""")
#: Expressions in `data`, `PLAIN`, and `fit`, a model with the modifiers x, u and g.
CALLS = split("""
fit.params; fit.bse; fit.pvalues; fit.cov_params(); fit.conf_int(); fit.tidy(); fit.anova()
fit.effects(by=['g', 'x > 0']); fit.effects(data[:3], simultaneous=True); fit.average_effect()
fit.marginal_effects(by='h'); fit.nuisance; fit.test_heterogeneity().df
fit.wald_test('(x = 0), (u = 0)').df; fit.wald_test('((x = u), (g[T.b] = g[T.c]))').df
fit.wald_test(['(x = 0)', '2 * u = 1']).df; fit.wald_test({'x + u': 1}).df
fit.wald_test(np.eye(5)[1:]).df; fit.wald_test('(x = 1) + (u = 2)').df
dina.dina('y ~ w | 1 : x + g', data, **PLAIN | {'folds': 'g'}).params
dina.dina('y ~ g | x', data, n_boot=20).params
dina.dina('d ~ w | x : u', data, 'binomial', n_boot=20, weights='z').evalue()
dina.compare('d ~ w | x : u', data, 'poisson', learner='glm', inference='none').params
""")

CUTOFF = 0.3
ORDER = {"c": 1, "a": 2, "b": 3}
MATRIX = np.array([[1, 0], [0, 1], [-1, -1]])
DATES = list(pd.to_datetime(["2019-01-01", "2020-09-01", "2023-01-01"]))


def study(n=300):
    # Unlike a Generator's, this stream is the same in every version of NumPy.
    rng = np.random.RandomState(1)
    x, w = rng.normal(size=n), rng.randint(0, 2, n)
    eta = 0.4 * x + w * (0.6 + 0.3 * x) - 0.5
    return pd.DataFrame(
        {
            "y": eta + rng.normal(size=n),
            "t": rng.exponential(np.exp(-eta)),
            "d": rng.binomial(1, 0.7, n),
            "w": w,
            "x": x,
            "u": rng.rand(n),
            "z": rng.uniform(1, 5, n),
            "serum k": rng.uniform(3, 6, n),
            "g": rng.choice(["a", "b", "c"], n),
            "h": rng.choice(["p", "q"], n),
            "i": rng.randint(-3, 6, n),
            "f": rng.rand(n) < 0.4,
            "dose": pd.Categorical(rng.choice([0, 5, 10, 20], n)),
            "day": pd.Timestamp("2020") + pd.to_timedelta(rng.randint(0, 600, n), "D"),
            "fold": np.arange(n) % 2,
        }
    )


DATA = study()
NEW = DATA[:4]


def fit_formula(formula):
    return dina.dina(formula, DATA, **PLAIN)


def shape(call):
    """Give a call's labels by axis, or its length for an axis of rows."""
    fit = fit_formula("y ~ w | x + u + g")
    value = eval(call, globals() | {"fit": fit, "data": DATA})
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    rows = list(map(str, value.index)) if len(value) < 20 else len(value)
    return {"rows": rows, "columns": list(map(str, getattr(value, "columns", ())))}


def record_formula(formula, save):
    fit = fit_formula(formula)
    record = {
        "case": formula,
        "params": {name: float(f"{v:.7g}") for name, v in fit.params.items()},
        "new": [float(f"{v:.10g}") for v in fit.predict(NEW)],
    }
    if save:
        fit.save("model.json")
        record["file"] = Path("model.json").read_text()
    return record


def write(commit):
    path = HERE / f"corpus_{commit}.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    known = {json.loads(line)["case"] for line in lines}
    terms = SAVED + TERMS + LATER_TERMS * (commit != FIRST)
    saved = {f"y ~ w | {one} | 1" for one in SAVED + LATER_TERMS}
    for case in [*(f"y ~ w | {one} | 1" for one in terms), *FORMULAS, *CALLS]:
        if case in known:
            continue
        try:
            if case in CALLS:
                record = {"case": case, "shape": shape(case)}
            else:
                record = record_formula(case, case in saved)
        except dina.DinaError:
            print(f"{commit} refuses {case}")
        else:
            lines.append(json.dumps(record))
    path.write_text("".join(f"{line}\n" for line in lines))


def write_from_git(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", commit], cwd=HERE.parents[1]
        )
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        command = [sys.executable, str(HERE / "corpus.py"), commit, folder]
        environment = os.environ | {"PYTHONPATH": folder}
        subprocess.run(command, cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        write_from_git(sys.argv[1])
    else:
        assert Path(dina.__file__).is_relative_to(sys.argv[2])
        with warnings.catch_warnings(action="ignore"):
            write(sys.argv[1])
