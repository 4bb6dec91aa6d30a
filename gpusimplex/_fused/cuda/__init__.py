"""Launching the fused engine on a GPU."""
