"""Print one analysis of real data in each family. ``make demo`` runs this."""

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
        "mdvis ~ plan | female : . + offset(log(time))",
        randhie,
        "poisson",
    ),
}

for title, (formula, data, family) in STUDIES.items():
    print(f"{title}\n{'=' * len(title)}\n")
    print(dina(formula, data, family).summary(), end="\n\n\n")
