"""`shuffle` under constraints: strata, simple graphs, `disjoint` and `distinct`."""
