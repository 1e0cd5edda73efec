"""Planning chains and batches, once for every device."""
