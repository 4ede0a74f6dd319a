"""Where to draw each node."""

from typing import Literal

import numpy as np
import xarray as xr

from chc_dsl.networks.dataset import Floats

Layout = Literal["plane", "geographic", "times"]

_GIVEN: dict[Layout, tuple[str, str]] = {
    "plane": ("position_x", "position_y"),
    "geographic": ("lon", "lat"),
}
# Scaling on this many far-flung nodes places the rest as well, without an n³ step.
_LANDMARKS = 100


def positions(network: xr.Dataset) -> tuple[list[float], list[float], Layout]:
    """The network's own coordinates, or else ones whose distances resemble its times."""
    for layout, keys in _GIVEN.items():
        if all(_is_complete(network, key) for key in keys):
            x, y = (network[key].values.astype(float).tolist() for key in keys)
            return x, y, layout
    x, y = _scaled(_distances(network["time"].values)).T.tolist()
    return x, y, "times"


def _is_complete(network: xr.Dataset, key: str) -> bool:
    if key not in network or network[key].ndim != 1 or network[key].dtype.kind not in "iuf":
        return False
    return bool(np.isfinite(network[key].values).all())


def _distances(time: Floats) -> Floats:
    """The mean of both directions, or the one that exists, or inf."""
    mean = time / 2 + time.T / 2
    distance = np.where(np.isfinite(mean), mean, np.minimum(time, time.T))
    np.fill_diagonal(distance, 0)
    return distance


def _landmark_rows(distance: Floats) -> tuple[list[int], Floats]:
    """Nodes that are far from each other, and the finite distance from each to every node."""
    linked = np.isfinite(distance)
    graph = None
    if not linked.all():
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

        graph = csgraph_from_dense(distance, null_value=np.inf)
    landmarks: list[int] = []
    rows = []
    nearest = np.full(len(distance), np.inf)
    for _ in range(min(_LANDMARKS, len(distance))):
        landmarks.append(node := int(nearest.argmax()))
        row = distance[node]
        if not linked[node].all():
            row = np.where(linked[node], row, dijkstra(graph, indices=node))
        rows.append(row)
        nearest = np.minimum(nearest, row)
        nearest[landmarks] = -1
    table = np.array(rows)
    reached = np.isfinite(table)
    return landmarks, np.where(reached, table, 1.5 * table[reached].max() or 1.0)


def _scaled(distance: Floats) -> Floats:
    """Classical multidimensional scaling of the landmarks, and the other nodes placed by them."""
    landmarks, rows = _landmark_rows(distance)
    unit = rows.max() or 1.0
    squares = (rows / unit) ** 2
    among = squares[:, landmarks]
    mean = among.mean(axis=1)
    values, vectors = np.linalg.eigh((mean[:, None] + mean - among - mean.mean()) / 2)
    points = np.zeros((len(distance), 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-9:
            along = vector @ (mean[:, None] - squares) / (2 * np.sqrt(value))
            # An eigenvector's sign is arbitrary; fix it so that the picture does not flip.
            points[:, axis] = along * np.sign(along[np.abs(along).argmax()])
    return points * unit
