"""``python -m gpusimplex``."""

import sys

from gpusimplex.interfaces._cli import main

if __name__ == "__main__":
    sys.exit(main())
