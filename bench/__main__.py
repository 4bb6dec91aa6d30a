"""``python -m bench``."""

import sys

if __name__ == "__main__":
    try:
        from bench.cli import main
    except ModuleNotFoundError as error:
        sys.exit(f"The benchmark needs {error.name}: pip install '.[bench]'")
    sys.exit(main())
