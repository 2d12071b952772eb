import pytest

from support.reference.pages import COMMAND, FOLDER, PAGES, text_of


@pytest.mark.parametrize("page", PAGES)
def test_the_reference_is_current(page):
    written = (FOLDER / f"{page.__name__}.md").read_text(encoding="utf-8")
    assert written == text_of(page), f"write it again with: {COMMAND}"
