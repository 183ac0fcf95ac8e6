"""The default sampler's way with a likelihood whose calls are what count."""

from .fit import HandOver, frugal

__all__ = ["HandOver", "frugal"]
