"""Starts for one large LP: a basis close to the optimum, or a small subproblem to work on."""
