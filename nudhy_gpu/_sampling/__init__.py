"""From a request to batches of samples, on the hardware at hand."""
