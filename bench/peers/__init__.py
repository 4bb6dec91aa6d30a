"""The solvers that we are timed against, each given the LP in the form that suits it best."""
