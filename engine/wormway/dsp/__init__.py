"""How voices sound. Nothing here knows why a voice goes where it goes.

Places and lengths are samples of the source, which the host has brought to the device's rate.
"Output samples" are time as it is heard; the two differ under `speed` and `transpose`.
"""
