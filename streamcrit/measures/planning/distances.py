"""Distances over the earth between nodes whose `pos` is a longitude and a latitude."""

from collections.abc import Mapping, Sequence

import numpy as np

from streamcrit.kernels.jit import Floats, Longs
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import show

_EARTH_RADIUS_KM = 6371.0088
_NOWHERE = (np.nan, np.nan)


class Distances:
    """`unplaced` counts the nodes without a position. Their distances are NaN."""

    def __init__(self, names: Sequence[str], positions: Mapping[str, Sequence[float]]) -> None:
        degrees = np.array([positions.get(name, _NOWHERE) for name in names]).reshape(-1, 2)
        self.unplaced = int(np.isnan(degrees[:, 0]).sum())
        if names and self.unplaced == len(names):
            message = "max_km needs positions, and no node has one: give `pos`, or list candidates"
            raise RequestError("bad_request", message, "max_km")
        for node in np.flatnonzero((np.abs(degrees) > (360, 90)).any(axis=1))[:1].tolist():
            message = (
                "max_km needs each `pos` to be [longitude, latitude], "
                f"and {show(names[node])} is at {degrees[node].tolist()}"
            )
            raise RequestError("bad_request", message, "max_km")
        longitude, latitude = np.radians(degrees).T
        x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
        self._points = np.column_stack([x, y, np.sin(latitude)])

    def km(self, one: Longs | int, other: Longs | int) -> Floats:
        chord = np.linalg.norm(self._points[one] - self._points[other], axis=-1)
        km: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
        return km
