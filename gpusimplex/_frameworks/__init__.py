"""PyTorch and JAX: arrays in and out, and derivatives."""
