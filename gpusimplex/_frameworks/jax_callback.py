"""A function of NumPy arrays, called from a compiled JAX program with no digit lost.

JAX may call back on a thread of its own, where a ``with jax.enable_x64()`` block has no effect and
64-bit numbers are rounded. So each of those crosses as two 32-bit words.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def call_back(function: Callable[[Any], Any], wanted: Any, arrays: Any) -> Any:
    """``function(arrays)``, in the shapes and types of `wanted`. Both are pytrees."""
    types = jax.tree.map(lambda array: array.dtype, arrays)

    def on_host(words: Any) -> Any:
        answers = function(jax.tree.map(_received, words, types))
        return jax.tree.map(_sent, answers, wanted)

    shapes = jax.eval_shape(lambda answers: jax.tree.map(_split, answers), wanted)
    words = jax.pure_callback(on_host, shapes, jax.tree.map(_split, arrays))
    return jax.tree.map(_joined, words, wanted)


def _is_wide(dtype: Any) -> bool:
    return bool(dtype.itemsize == 8 and dtype.kind != "c")


def _split(array: Any) -> Any:
    return jax.lax.bitcast_convert_type(array, np.uint32) if _is_wide(array.dtype) else array


def _joined(words: Any, wanted: Any) -> Any:
    return jax.lax.bitcast_convert_type(words, wanted.dtype) if _is_wide(wanted.dtype) else words


def _received(words: Any, dtype: Any) -> Any:
    """With a type that NumPy has. A callback that ran JAX's own operations could deadlock."""
    array = np.asarray(words).view(dtype)[..., 0] if _is_wide(dtype) else np.asarray(words)
    return array if array.dtype.kind in "biufc" else array.astype(np.float32)


def _sent(array: Any, wanted: Any) -> Any:
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(array, wanted.dtype)
    return array.view(np.uint32).reshape(*wanted.shape, 2) if _is_wide(wanted.dtype) else array
