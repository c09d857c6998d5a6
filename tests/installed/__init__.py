"""The short suite, which `scripts/platforms` runs against a wheel that it has installed."""

import shutil
import sysconfig

# The command that pip made, not `python -m wormway`.
WORMWAY = (shutil.which("wormway", path=sysconfig.get_path("scripts")),)
