"""What the statistics share: their declarations, and the way in which they go through samples."""
