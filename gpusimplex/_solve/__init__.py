"""The public calls that solve, and the route that each LP takes."""
