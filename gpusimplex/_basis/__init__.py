"""The basis protocol, and one file for each way to keep a basis."""
