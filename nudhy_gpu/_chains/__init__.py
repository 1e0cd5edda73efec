"""A module for each method: its plan, and the chains that follow it on any device."""
