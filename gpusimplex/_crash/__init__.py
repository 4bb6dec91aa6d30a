"""Crash starts for a large LP: interior-point steps, sifting, and solving again from a basis."""
