# Conventional subgroup analyses of the colon trial, and of a large cohort with a synthetic arm.
# From the project's root: Rscript tests/reference/subgroups.R
library(survival)
colon <- read.csv("data/colon.csv")
colon$rx <- factor(colon$rx, c("Obs", "Lev", "Lev+5FU"))
colon$weight <- 1 + colon$age %% 3

# Death by a given day is unknown for those who were censored before it.
dead_by <- function(day, time, died) ifelse(time > day, 0, ifelse(died == 1, 1, NA))
cohort <- transform(read.csv("tests/reference/data/flchain.csv"),
  dead = dead_by(1826, futime, death), old = age >= 75, period = c("A", "B", "C", "D", "E")[pmin(year - 1994, 5)],
  chains = ifelse(group <= 5, "LOW", ifelse(group <= 9, "HIGH", "TOP")))
trial <- transform(subset(colon, rx != "Lev"),
  arm = as.integer(rx != "Obs"), dead = dead_by(1826, time, status), old = age >= 65)

effects <- function(fit, pattern) {
  mine <- grep(pattern, names(coef(fit)))
  list(estimate = I(unname(coef(fit)[mine])), se = I(unname(sqrt(diag(vcov(fit)))[mine])))
}
logistic <- function(rows, ...) glm(paste("dead ~", ...), binomial, rows)
by_level <- function(name, known, terms) {
  g <- factor(known[[name]])
  fit <- logistic(known, terms, "+", name, "+", paste0("factor(", name, "):arm"))
  found <- effects(fit, "arm")
  mine <- grep("arm", names(coef(fit)))
  contrasts <- cbind(-1, diag(nlevels(g) - 1))
  gaps <- contrasts %*% found$estimate
  wald <- t(gaps) %*% solve(contrasts %*% vcov(fit)[mine, mine] %*% t(contrasts), gaps)
  y <- known$dead
  count <- function(rows) as.vector(table(g[rows]))
  c(found, list(
    level = levels(g), p = pchisq(drop(wald), nlevels(g) - 1, lower.tail = FALSE),
    n_treated = count(known$arm == 1), events_treated = count(known$arm == 1 & y),
    n_reference = count(known$arm == 0), events_reference = count(known$arm == 0 & y)
  ))
}
analyses <- function(rows, adjusters, variables) {
  known <- rows[!is.na(rows$dead), ]
  model <- function(terms) list(
    terms = terms, overall = effects(logistic(known, "arm +", terms), "arm"),
    by = lapply(setNames(nm = variables), by_level, known, terms)
  )
  treated <- known$arm == 1
  list(
    counts = c(sum(treated), sum(known$dead[treated]), sum(!treated), sum(known$dead[!treated])),
    crude = model("1"), adjusted = model(adjusters)
  )
}
cox <- Surv(time, status) ~ rx * age + node4 + strata(extent)

jsonlite::write_json(list(
  cohort = analyses(cohort, "age + group + chains + sex + period", c("sex", "old", "chains", "period")),
  trial = analyses(trial, "age + node4 + obstruct + sex + surg", c("sex", "old", "node4")),
  cohort_death = effects(coxph(Surv(futime, death) ~ arm + age + chains + sex + group + period, cohort), "arm"),
  trial_death = effects(coxph(Surv(time, status) ~ arm + age + node4 + sex + obstruct + surg, trial), "arm"),
  colon = effects(coxph(cox, colon), "rx"),
  colon_weighted = effects(coxph(cox, colon, weights = weight, robust = TRUE), "rx"),
  colon_by_sex = effects(coxph(Surv(time, status) ~ age + node4 + strata(sex) +
    I(rx == "Lev" & sex == "female") + I(rx == "Lev" & sex == "male") +
    I(rx == "Lev+5FU" & sex == "female") + I(rx == "Lev+5FU" & sex == "male"), colon), "rx")
), "tests/reference/subgroups.json", digits = 9, auto_unbox = TRUE)
