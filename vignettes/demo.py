"""Show a trial's subgroups, then real data in each family. ``make demo`` runs this."""

from pathlib import Path

from dina import datasets, dina

colon, nhefs = datasets.load("colon"), datasets.load("nhefs")
# Two sites lack one of the plans, so only the other four can compare them all.
randhie = datasets.load("randhie").query("site not in ['site 1', 'site 2']")

STUDIES = {
    "Chemotherapy for colon cancer: a three-arm trial": (
        "Surv(time, status) ~ rx | sex : age + node4 + extent + obstruct",
        colon,
        "cox",
    ),
    "Quitting smoking and weight gain": (
        "wt82_71 ~ qsmk | sex + age : . - death",
        nhefs,
        "gaussian",
    ),
    "Quitting smoking and death": (
        "death ~ qsmk | sex + age : . - wt82_71",
        nhefs,
        "binomial",
    ),
    "Health insurance and visits to a doctor: a five-arm trial": (
        "mdvis ~ plan | female : site + xage + disea + health + offset(log(time))",
        randhie,
        "poisson",
    ),
}


def heading(title: str) -> None:
    """Print an underlined title."""
    print(f"{title}\n{'=' * len(title)}\n")


heading("Aspirin after a stroke: the International Stroke Trial")
stroke = "dead_or_dependent ~ aspirin | 1 : AGE + RSBP + RCONSC"
fit = dina(stroke, datasets.load("ist"), "binomial", propensity=0.5)
table = fit.subgroups(["SEX", "AGE >= 75", "RCONSC"])
picture = Path("build", "forest.png")
picture.parent.mkdir(exist_ok=True)
table.plot().figure.savefig(picture, dpi=150)
print(f"{table}\n\nIts forest plot is in {picture}.\n\n")

for title, (formula, data, family) in STUDIES.items():
    heading(title)
    print(dina(formula, data, family).summary(), end="\n\n\n")
