"""Natural units, and the checks that turn a claim into a verdict."""
