"""A fit has no command: `app/fit.py` plans and renders it."""

from wormway.control.feature import Feature
from wormway.features.fit.mode import step


class FitFeature(Feature):
    kernels = (step,)
