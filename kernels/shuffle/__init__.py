"""The default method, `shuffle`: chains that follow one schedule, each with its own coins."""
