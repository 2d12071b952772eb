import io

import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.figure import Figure

from wheezewatch.stream.offline.fonts import fit_fonts

RARE = "\U0010fabc"  # for private use, so no real font has it

pytestmark = pytest.mark.filterwarnings("error:Glyph")


def drawn(words):
    title = (figure := Figure((1, 1))).suptitle(words)
    all_fit = fit_fonts(figure)
    figure.savefig(io.BytesIO())
    return all_fit, title.get_text()


def test_a_letter_that_no_font_has_is_replaced_and_said():
    assert drawn(f"Zoë {RARE}") == (False, "Zoë ?")


def test_a_name_that_is_not_utf_8_can_be_drawn():
    assert drawn(b"b_\xc8\xed".decode(errors="surrogateescape")) == (True, "b_??")


def test_a_font_that_was_installed_later_is_found(tmp_path, monkeypatch):
    font = TTFont(font_manager.findfont("DejaVu Sans"))
    font["cmap"].getcmap(3, 10).cmap[ord(RARE)] = "A"
    for record in font["name"].names:
        record.string = "Rare"
    font.save(path := str(tmp_path / "rare.ttf"))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist.copy())
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    assert drawn(f"Zoë {RARE}") == (True, f"Zoë {RARE}")
