"""The colours of clusters. Each has a contrast of 3:1 at least with white, and with near black."""

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.arrays import Int32s

CLUSTER_COLOURS = ("#2f86e0", "#e06c1b", "#17a077", "#dd4a8c", "#9470e8", "#a98f00", "#1a9fb8")
NEUTRAL = "#8b9099"
PALETTE = (*CLUSTER_COLOURS, NEUTRAL)


def colour_indices(clusters: Int32s) -> NDArray[np.uint8]:
    """Indices of `PALETTE`, for clusters numbered largest first. Outliers are neutral too."""
    coloured = (clusters >= 0) & (clusters < len(CLUSTER_COLOURS))
    return np.where(coloured, clusters, len(CLUSTER_COLOURS)).astype(np.uint8)
