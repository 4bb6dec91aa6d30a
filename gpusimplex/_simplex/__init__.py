"""The host engine, with scaling and verification."""
