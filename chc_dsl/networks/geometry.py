"""Distances between positions."""

import numpy as np

from chc_dsl.networks.dataset import Floats

# The mean radius.
EARTH_RADIUS_KM = 6371.0088


def plane_distances(x: Floats, y: Floats) -> Floats:
    """The straight line between each two points, with the same bits on every machine."""
    # Not np.hypot: its last bit differs between maths libraries, and sqrt's does not.
    return np.sqrt(np.square(x[:, None] - x) + np.square(y[:, None] - y))


def great_circle_km(lat: Floats, lon: Floats) -> Floats:
    """By the haversine, which stays accurate for places that are close together."""
    lat, lon = np.radians(lat), np.radians(lon)
    haversine = np.sin(np.abs(lon[:, None] - lon) / 2) ** 2 * np.outer(np.cos(lat), np.cos(lat))
    haversine += np.sin(np.abs(lat[:, None] - lat) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
