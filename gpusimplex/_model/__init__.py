"""Values and their validation; no algorithm."""
