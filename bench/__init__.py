"""Time gpusimplex against its peers: ``python -m bench --help``."""
