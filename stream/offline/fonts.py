"""Fonts for the names that people give, which may be in any script."""

import re
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

NO_FONT = (
    "has letters that no installed font has, so its figure shows ? for them; install a font for their script"
)
_PLACEHOLDERS = re.compile(r"Last ?Resort")  # has a box for every letter


def fit_fonts(figure: Figure) -> bool:
    """Gives each text the installed fonts that it needs, and ? for what none has. Returns whether all fit."""
    all_fit = True
    for text in figure.findobj(Text):
        # Python holds the bytes of a file's name that are not UTF-8 as halves of letters.
        words = text.get_text().encode(errors="replace").decode()
        missing = {letter for letter in words if not letter.isascii()}
        if missing:
            missing -= _held(font_manager.findfont(text.get_fontproperties()), missing)
        for font in _fonts() if missing else ():
            if held := _held(font.fname, missing):
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                if not (missing := missing - held):
                    break
        text.set_text(words.translate(dict.fromkeys(map(ord, missing), "?")))
        all_fit &= not missing
    return all_fit


def _held(path: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # It was removed, or is damaged.
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _fonts() -> Iterator[font_manager.FontEntry]:
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and would never see one that was installed for this.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    for font in sorted(manager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if font.style == "normal" and font.weight in (400, "normal") and not _PLACEHOLDERS.match(font.name):
            yield font
