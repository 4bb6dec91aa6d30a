"""``python -m bench``."""

import signal
import sys

if __name__ == "__main__":
    try:
        from bench.cli import main
    except ModuleNotFoundError as error:
        sys.exit(f"The benchmark needs {error.name}: pip install '.[bench]'")
    # `docker stop` then acts as Ctrl-C does, and the run keeps what it has measured.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
