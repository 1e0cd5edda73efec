"""Ensembles on disk: stores, folders and resuming."""
