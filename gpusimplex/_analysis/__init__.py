"""Tools to understand an answer: ranges, traces of the pivots, and pictures."""
