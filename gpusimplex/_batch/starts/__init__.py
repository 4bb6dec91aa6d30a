"""Shortcuts for one large LP: a basis close to the optimum, or a small part to work on."""
