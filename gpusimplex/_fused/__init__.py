"""The fused engine's host side: a batch's inputs and outputs, and its launches."""
