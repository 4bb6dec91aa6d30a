"""Where the matrices live: NumPy or CuPy."""
