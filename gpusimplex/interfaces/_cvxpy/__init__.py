"""A CVXPY problem for many values of its parameters, as one batch."""
