# Rscript c_score.R matrix.txt thin transposed samples: the seconds that oecosimu takes to test the
# C-score, and then NODF.
suppressMessages(library(vegan))
arguments <- commandArgs(TRUE)
observed <- as.matrix(read.table(arguments[1]))
flip <- if (arguments[3] == "2") t else identity
timed <- function(statistic) system.time(oecosimu(
    flip(observed), statistic, "curveball", nsimul = as.numeric(arguments[4]), thin = as.numeric(arguments[2])
))[[3]]
cat(timed(function(x) nestedchecker(t(flip(x)))), timed(nestednodf), "\n")
