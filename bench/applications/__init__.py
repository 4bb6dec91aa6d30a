"""LPs as applications state them, and the parts of the benchmark that time them."""
