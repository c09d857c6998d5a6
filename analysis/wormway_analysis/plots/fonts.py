"""Fonts for the letters of a file's name that matplotlib's own lacks."""

import contextlib

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text


def add_fallback_fonts(ax: Axes) -> None:
    for text in ax.findobj(Text):
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        letters = {ord(letter) for letter in text.get_text() if not letter.isascii()}
        if missing := {letter for letter in letters if not own.get_char_index(letter)}:
            text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])


def _families_with(missing: set[int]) -> list[str]:
    families = []
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if missing and entry.style == "normal" and "Last" not in entry.name:  # Last Resort is boxes
            with contextlib.suppress(OSError, RuntimeError):  # removed since it was listed
                if held := set(filter(font_manager.get_font(entry.fname).get_char_index, missing)):
                    families.append(entry.name)
                    missing = missing - held
    return families
