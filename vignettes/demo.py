"""Show a trial's subgroups, then real data in each family. ``make demo`` runs this."""

from pathlib import Path

from dina import datasets, dina

colon, nhefs = datasets.load("colon"), datasets.load("nhefs")
# Two sites lack one of the plans, so only the other four can compare them all.
randhie = datasets.load("randhie").query("site not in ['site 1', 'site 2']")

STUDIES = {
    "The same trial, with an effect that depends on sex": (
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


heading("Chemotherapy for colon cancer: the subgroups of a trial")
deaths = "Surv(time, status) ~ rx | 1 : age + node4 + extent"
table = dina(deaths, colon, propensity=1 / 3).subgroups(["sex", "age >= 65", "node4"])
picture = Path("build", "forest.png")
picture.parent.mkdir(exist_ok=True)
forest = table.plot(favours=("chemotherapy", "observation"), width=180)
forest.figure.savefig(picture, dpi=150)
print(f"{table}\n\nIts forest plot is in {picture}.\n\n")

for title, (formula, data, family) in STUDIES.items():
    heading(title)
    print(dina(formula, data, family).summary(), end="\n\n\n")
