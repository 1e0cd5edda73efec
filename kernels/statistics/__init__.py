"""The kernels of the built-in statistics. Those that are `portable` sum integers, so that they give
the same bits on any device. Most others take a whole sample as their item."""
