"""Model, basis, batch and solution files."""
