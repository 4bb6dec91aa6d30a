"""Only what older pickles name."""
