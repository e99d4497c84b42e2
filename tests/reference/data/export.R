# Copy two data sets from R's survival package. From this folder: Rscript export.R
library(survival)
save <- function(rows, name) write.csv(rows, name, row.names = FALSE, quote = FALSE, na = "")
save(mgus2[c("sex", "ptime", "pstat", "futime", "death")], "mgus2.csv")

# flchain is a cohort with no treatment. The arm is synthetic: a toss of a coin.
set.seed(1)
people <- with(flchain, data.frame(
  arm = rbinom(length(age), 1, 0.5), age, sex, group = flc.grp, year = sample.yr,
  futime, death, circulatory = as.integer(chapter %in% "Circulatory")))
save(people, "flchain.csv")
