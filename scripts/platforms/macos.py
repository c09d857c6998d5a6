"""What pip would install on a Mac. It takes the newest release, with a wheel or without."""

import subprocess
from dataclasses import dataclass

from packaging.requirements import Requirement

from scripts.platforms.targets import Target, uv

_PYTHONS = {
    "x86_64": ("3.11", "3.12", "3.13"),  # Numba's last wheels for it are older than Python 3.14
    "arm64": ("3.11", "3.12", "3.13", "3.14"),
}
_DARWIN_OF_MACOS = {13: 22, 14: 23}  # a later one takes their wheels too


@dataclass(frozen=True, kw_only=True)
class Mac(Target):
    """It runs on Linux, within the bounds that hold on that Mac."""

    processor: str
    macos: int = 13

    def requirements(self) -> list[str]:
        mac = {
            "sys_platform": "darwin",
            "platform_machine": self.processor,
            "platform_version": f"Darwin Kernel Version {_DARWIN_OF_MACOS[self.macos]}.6.0: Mon",
        }
        return [
            f"{each.name}{each.specifier}"
            for each in map(Requirement, super().requirements())
            if not each.marker or each.marker.evaluate(mac)
        ]

    def has_wheels(self) -> bool:
        try:
            pins = self._resolved("\n".join(self.requirements()))
            self._resolved(pins, "--only-binary", ":all:")
        except subprocess.CalledProcessError:
            print(f"{self.name}: pip would have to build the package above", flush=True)
            return False
        bounded = (pin for pin in pins.split() if pin.startswith(("av=", "numba=")))
        print(f"{self.name}:", *bounded, flush=True)
        return True

    def _resolved(self, wanted: str, *options: str) -> str:
        platform = f"{self.processor.replace('arm64', 'aarch64')}-apple-darwin"
        where = "--python-platform", platform, "--python-version", self.python
        words = "pip", "compile", "-", "--no-header", "--no-annotate", *where, *options
        return uv(*words, stdin=wanted, MACOSX_DEPLOYMENT_TARGET=f"{self.macos}.0")


def has_wheels() -> bool:
    macs = (
        Mac(f"macOS {macos}, {chip}, Python {python}", python, processor=chip, macos=macos)
        for chip, pythons in _PYTHONS.items()
        for macos in _DARWIN_OF_MACOS
        for python in pythons
    )
    return all(list(map(Mac.has_wheels, macs)))
