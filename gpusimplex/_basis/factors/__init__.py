"""What the representations that keep B as a product of factors have in common."""
