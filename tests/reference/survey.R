# Writes survey.json: svyglm and svycoxph on the survey package's nhanes and api, and polr.
library(survey); library(survival); library(MASS); library(jsonlite)
data(nhanes); data(api)
save <- function(rows, name) write.csv(rows, gzfile(file.path("data", name)), row.names = FALSE, na = "")

# Neither survey has a survival time. This one is synthetic.
set.seed(1)
nhanes$female <- nhanes$RIAGENDR - 1
nhanes$time <- round(rexp(nrow(nhanes), exp(0.4 * as.integer(nhanes$agecat) - 0.3 * nhanes$female - 2)), 2) + 0.01
nhanes$event <- as.integer(nhanes$time < 1); nhanes$time <- pmin(nhanes$time, 1)
save(nhanes[c("SDMVPSU", "SDMVSTRA", "WTMEC2YR", "HI_CHOL", "race", "agecat", "female", "time", "event")], "nhanes.csv.gz")
apistrat$awards <- as.integer(apistrat$awards == "Yes")
save(apistrat[c("stype", "pw", "dnum", "api00", "awards", "meals", "ell", "enroll")], "apistrat.csv.gz")

people <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = nhanes)
schools <- svydesign(~1, strata = ~stype, weights = ~pw, data = apistrat)
kept <- function(fit, terms, design) list(
  estimate = I(unname(coef(fit)[terms])), se = I(unname(SE(fit)[match(terms, names(coef(fit)))])), df = degf(design))
exact <- list(epsilon = 1e-14)
logistic <- function(formula, design) svyglm(formula, design, family = quasibinomial, control = exact)
options(survey.lonely.psu = "adjust")
lone <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE,
                  data = subset(nhanes, SDMVSTRA != 75 | SDMVPSU == 1))
means <- svyby(~HI_CHOL, ~female + race, subset(people, !is.na(HI_CHOL)), svymean, covmat = TRUE)
differences <- lapply(1:4, function(k) svycontrast(means, replace(numeric(8), 2 * k - 1:0, c(-1, 1))))

colon <- subset(read.csv("../../data/colon.csv"), !is.na(nodes) & differ != "")
ordinal <- function(formula, terms) {
  fit <- polr(formula, colon, Hess = TRUE, control = list(reltol = 1e-15, maxit = 5000))
  list(estimate = unname(coef(fit)[terms]), se = unname(sqrt(diag(vcov(fit)))[terms]))
}
colon$a <- (colon$age - 60) / 10; colon$male <- as.integer(colon$sex == "male")

cat(toJSON(list(
  binomial = kept(logistic(HI_CHOL ~ female + agecat + factor(race), people), "female", people),
  modified = kept(logistic(HI_CHOL ~ female * I(race == 2) + agecat, people), c("female", "female:I(race == 2)TRUE"), people),
  domain = kept(logistic(HI_CHOL ~ female + agecat, subset(people, race == 4)), "female", people),
  lone = kept(logistic(HI_CHOL ~ female + agecat, lone), "female", lone),
  cox = kept(svycoxph(Surv(time, event) ~ female + agecat, people), "female", people),
  gaussian = kept(svyglm(api00 ~ awards * meals + ell, schools), c("awards", "awards:meals"), schools),
  poisson = kept(svyglm(enroll ~ awards + meals, schools, family = quasipoisson, control = exact), "awards", schools),
  differences = list(estimate = sapply(differences, function(d) unname(coef(d))), se = sapply(differences, function(d) unname(SE(d)[1]))),
  three = ordinal(factor(differ, c("well", "moderate", "poor")) ~ male * a + obstruct, c("male", "male:a")),
  many = ordinal(factor(nodes) ~ male * a + obstruct, c("male", "male:a"))
), auto_unbox = TRUE, digits = 10, pretty = TRUE), "\n", file = "survey.json")
