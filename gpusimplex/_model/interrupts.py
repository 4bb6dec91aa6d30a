"""A solve answers Ctrl-C with a status, and so a loop of solves would go on. This lets it end."""

from __future__ import annotations

import math
import time

from gpusimplex._model.errors import warn

# Time enough to see that the first Ctrl-C did not end the program, and to press again.
_SECOND_PRESS_SECONDS = 2.0

_last_press = -math.inf


def acknowledge_ctrl_c() -> None:
    """For a public call that is about to return INTERRUPTED. Warns, or raises at a second press."""
    global _last_press
    previous, _last_press = _last_press, time.monotonic()
    if _last_press - previous < _SECOND_PRESS_SECONDS:
        raise KeyboardInterrupt
    warn(
        "Ctrl-C stopped the solve, which returns what it has with the status INTERRUPTED; "
        "press it again within two seconds to raise KeyboardInterrupt"
    )
