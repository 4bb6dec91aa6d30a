"""Files that are slow to make, kept in .cache/ under a hash of all that they are made from."""

import fcntl
import hashlib
import pickle
from pathlib import Path

CACHE = Path(__file__).parents[2] / ".cache"


def cached_file(kind, key, build):
    """The path of the file that ``build(path)`` makes."""
    path = CACHE / kind / hashlib.sha256(repr(key).encode()).hexdigest()[:16]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Test processes side by side build each file once.
        if not path.exists():
            unfinished = path.with_suffix(".part")
            build(unfinished)
            unfinished.rename(path)
    return path


def cached_value(kind, key, compute):
    path = cached_file(kind, key, lambda path: path.write_bytes(pickle.dumps(compute())))
    return pickle.loads(path.read_bytes())
