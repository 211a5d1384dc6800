"""Vectors on the ground as complex numbers `x + jy`, so that a turn is a product."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamtrail.radio.shapes import Floats

Ground = NDArray[np.complexfloating[Any, Any]]


def on_ground(vectors: Floats) -> Ground:
    """[...] the horizontal part of vectors [..., 2 or 3]."""
    return vectors[..., 0] + 1j * vectors[..., 1]


def heading(vectors: Ground) -> Ground:
    """Scaled to length 1; +x for a zero vector."""
    size = np.abs(vectors)
    return np.where(size > 1e-9, vectors * (1 / np.maximum(size, 1e-9)), 1)


def in_space(azimuth: Ground, z: Floats) -> Floats:
    """Unit vectors [..., 3] from their unit headings [...] and their vertical parts [...]."""
    flat = azimuth * np.sqrt(np.maximum(1 - z * z, 0))
    return np.stack([flat.real, flat.imag, z], axis=-1)


def turn_between(start: Ground, end: Ground) -> Floats:
    """The anticlockwise angle [...] in radians from one vector to the other."""
    product = end * start.conj()
    return np.arctan2(product.imag, product.real)


def crossing(first: Ground, second: Ground, gap: Ground) -> tuple[Floats, Floats, Floats]:
    """Two rays with unit directions, the second starting `gap` from the first.

    Returns the distance along each to where they cross, and the sine of the angle between them.
    """
    sine = (first.conj() * second).imag
    safe = np.where(np.abs(sine) < 1e-6, 1e-6, sine)
    return (gap.conj() * second).imag / safe, (gap.conj() * first).imag / safe, np.abs(sine)
