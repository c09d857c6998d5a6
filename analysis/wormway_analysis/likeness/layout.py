"""A map of the units, on which like sounds lie together.

It is t-SNE, begun from brightness and length and not from chance, with no early exaggeration and
a few small steps. So it keeps those two directions, and moves little when a few sounds are added.
"""

import weakref
import zlib

import numpy as np
from threadpoolctl import threadpool_limits

from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.likeness.signatures import brightness_and_length, unit_signatures
from wormway_analysis.snapshot.unit_schema import Segments

LANDMARKS = 1000  # the rest lie among their nearest
NEIGHBOURS = 4
PERPLEXITY, STEPS = 60, 250
FEW = 12, 120  # sounds. t-SNE is unsteady on few, so brightness and length give way to it slowly

_known = weakref.WeakKeyDictionary[Segments, Float64s]()


def unit_map(segments: Segments) -> Float64s:
    """(units, 2), from 0 to 1."""
    if segments not in _known:
        points, copies = np.unique(unit_signatures(segments), axis=0, return_inverse=True)
        places = _standard(brightness_and_length(points))
        if share := np.interp(len(points), FEW, (0, 1)):
            places += share * (_standard(_places(points)) - places)
        low, span = places.min(axis=0), np.ptp(places, axis=0)
        _known[segments] = np.where(span > 0, (places - low) / np.maximum(span, 1e-9), 0.5)[copies]
    return _known[segments].astype(np.float64)


def _standard(places: Float32s) -> Float32s:
    return np.asarray((places - places.mean(axis=0)) / (places.std(axis=0) + 1e-9))


def _places(points: Float32s) -> Float32s:
    from scipy.linalg import orthogonal_procrustes
    from sklearn.manifold import TSNE  # slow to import, and only this plane needs it
    from sklearn.neighbors import KNeighborsRegressor

    # By a hash of each, so that a new sound leaves the choice of the others as it was.
    chosen = np.argsort([zlib.crc32(point.data) for point in points], kind="stable")[:LANDMARKS]
    landmarks, begun = points[chosen], _standard(brightness_and_length(points[chosen]))
    with threadpool_limits(1):  # threads would make the sums depend on the machine
        places = TSNE(
            init=begun,
            perplexity=min(PERPLEXITY, len(landmarks) / 3),
            early_exaggeration=1,
            learning_rate=len(landmarks) / 200,
            max_iter=STEPS,
        ).fit_transform(landmarks)
        places -= places.mean(axis=0)
        places = places @ orthogonal_procrustes(places, begun)[0]
        among = KNeighborsRegressor(NEIGHBOURS, weights=lambda apart: (apart + 1e-3) ** -4.0)
        return np.asarray(among.fit(landmarks, places).predict(points))
