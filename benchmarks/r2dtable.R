# Rscript r2dtable.R table.txt samples: the seconds that oecosimu takes to test weighted NODF.
suppressMessages(library(vegan))
arguments <- commandArgs(TRUE)
observed <- as.matrix(read.table(arguments[1]))
cat(system.time(oecosimu(
    observed, nestednodf, "r2dtable", nsimul = as.numeric(arguments[2]), weighted = TRUE
))[[3]], "\n")
