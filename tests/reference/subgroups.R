# Conventional subgroup analyses of the International Stroke Trial and the colon trial.
# From the project's root: Rscript tests/reference/subgroups.R
library(survival)
ist <- read.csv("data/ist.csv.gz")
ist$old <- ist$AGE >= 75
known <- ist[!is.na(ist$dead_or_dependent), ]
adjusters <- "AGE + RSBP + RCONSC + SEX + STYPE"

effects <- function(fit, pattern) {
  mine <- grep(pattern, names(coef(fit)))
  list(estimate = I(unname(coef(fit)[mine])), se = I(unname(sqrt(diag(vcov(fit)))[mine])))
}
logistic <- function(...) glm(paste("dead_or_dependent ~", ...), binomial, known)
by_level <- function(name, terms) {
  g <- factor(known[[name]])
  fit <- logistic(terms, "+", name, "+", paste0("factor(", name, "):aspirin"))
  found <- effects(fit, "aspirin")
  mine <- grep("aspirin", names(coef(fit)))
  contrasts <- cbind(-1, diag(nlevels(g) - 1))
  gaps <- contrasts %*% found$estimate
  wald <- t(gaps) %*% solve(contrasts %*% vcov(fit)[mine, mine] %*% t(contrasts), gaps)
  y <- known$dead_or_dependent
  count <- function(rows) as.vector(table(g[rows]))
  c(found, list(
    level = levels(g), p = pchisq(drop(wald), nlevels(g) - 1, lower.tail = FALSE),
    n_treated = count(known$aspirin == 1), events_treated = count(known$aspirin == 1 & y),
    n_reference = count(known$aspirin == 0), events_reference = count(known$aspirin == 0 & y)
  ))
}
variables <- setNames(nm = c("SEX", "old", "RCONSC", "STYPE"))

colon <- read.csv("data/colon.csv")
colon$rx <- factor(colon$rx, c("Obs", "Lev", "Lev+5FU"))
colon$weight <- 1 + colon$age %% 3
cox <- Surv(time, status) ~ rx * age + node4 + strata(extent)

jsonlite::write_json(list(
  "1" = list(overall = effects(logistic("aspirin"), "aspirin"), by = lapply(variables, by_level, "1")),
  adjusted = list(
    overall = effects(logistic("aspirin +", adjusters), "aspirin"),
    by = lapply(variables, by_level, adjusters)
  ),
  death = effects(coxph(as.formula(paste("Surv(time180, dead180) ~ aspirin +", adjusters)), ist), "aspirin"),
  colon = effects(coxph(cox, colon), "rx"),
  colon_weighted = effects(coxph(cox, colon, weights = weight, robust = TRUE), "rx"),
  colon_by_sex = effects(coxph(Surv(time, status) ~ age + node4 + strata(sex) +
    I(rx == "Lev" & sex == "female") + I(rx == "Lev" & sex == "male") +
    I(rx == "Lev+5FU" & sex == "female") + I(rx == "Lev+5FU" & sex == "male"), colon), "rx")
), "tests/reference/subgroups.json", digits = 9, auto_unbox = TRUE)
