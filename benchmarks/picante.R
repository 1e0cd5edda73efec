# Rscript picante.R matrix.txt tree.nwk values.txt: the seconds that picante takes for the PD, the MPD
# and the MNTD of every site in one table. It writes their values too.
suppressMessages(library(picante))
arguments <- commandArgs(TRUE)
sites <- as.matrix(read.table(arguments[1], header = TRUE))
tree <- read.tree(arguments[2])
distances <- cophenetic(tree)
seconds <- c(
    system.time(branches <- pd(sites, tree)$PD)[[3]],
    system.time(pairwise <- mpd(sites, distances))[[3]],
    system.time(nearest <- mntd(sites, distances))[[3]]
)
write.table(cbind(branches, pairwise, nearest), arguments[3], row.names = FALSE, col.names = FALSE, na = "nan")
cat(seconds, "\n")
