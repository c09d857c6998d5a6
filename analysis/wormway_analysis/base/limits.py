"""What a source may be. The bounds lie well outside real use, and stop a mistake early."""

from wormway_analysis.base.errors import WormwayError

MIN_SECONDS = 0.1
MIN_SAMPLE_RATE = 4_000
MAX_SAMPLE_RATE = 768_000
MAX_CHANNELS = 64
MAX_FILES = 100_000
MAX_SAMPLES = 2**32  # over all channels: 16 GiB, or 12 hours of stereo at 48 kHz


def layout_fault(sample_rate: int, channels: int) -> str | None:
    """Why a source can't have this rate or these channels, in words that follow its name."""
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        return f"has a sample rate of {sample_rate} Hz, not {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}"
    if not 1 <= channels <= MAX_CHANNELS:
        return f"has {channels} channels, not 1 to {MAX_CHANNELS}"
    return None


def check_length(name: str, sample_rate: int, channels: int, samples: int) -> None:
    """Refuse audio that is too long to hold in memory."""
    if channels * samples > MAX_SAMPLES:
        hours = MAX_SAMPLES / channels / sample_rate / 3600
        raise WormwayError(
            f"{name} is too long: the limit for {channels} channels at {sample_rate} Hz is "
            f"{hours:.1f} hours. Use a part of it."
        )
