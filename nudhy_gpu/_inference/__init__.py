"""`null_test` and `diagnose`, with their results and plots."""
