# Rscript curveball.R matrix.txt retention: the seconds for one of vegan's curveball samples, thinned
# until it retains no more than that share of the one before; then that thinning.
suppressMessages(library(vegan))
arguments <- commandArgs(TRUE)
observed <- as.matrix(read.table(arguments[1]))
set.seed(1)
count <- max(2, min(200, 2e5 %/% length(observed)))
retained <- function(x, thin) mean(replicate(count, sum(
    simulate(nullmodel(x, "curveball"), nsim = 1, burnin = 0, thin = thin)[, , 1] * x
))) / sum(x)
timed <- function(x) {
    thin <- nrow(x)
    while (retained(x, thin) > as.numeric(arguments[2])) thin <- ceiling(1.25 * thin)
    samples <- 5 * count
    c(system.time(simulate(nullmodel(x, "curveball"), nsim = samples, thin = thin))[[3]] / samples, thin)
}
both <- rbind(timed(observed), timed(t(observed)))
cat(both[which.min(both[, 1]), ], which.min(both[, 1]), "\n")
