"""From a chain's state to its row of the output, where each edge's nodes are listed in order."""
