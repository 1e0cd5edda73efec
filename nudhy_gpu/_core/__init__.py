"""Hypergraphs, ensembles and errors, and the small helpers that every folder uses."""
