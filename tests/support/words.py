"""Every entry that a language needs. Run as a script with a code such as `es`, it prints those missing."""

import ast
import json
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

from wheezewatch.stream.account.figures import FIGURES
from wheezewatch.stream.words.catalogue import CATALOGUES, ENGLISH

ROOT = Path(__file__).parents[2]
STATIC = ROOT / "dashboard" / "static"
PARENTS_PAGES = ("live", "history", "settings", "sign-in")


class _Texts(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, _, attributes):
        self.found += [
            value for name, value in attributes if name in ("aria-label", "placeholder", "data-empty")
        ]

    def handle_data(self, text):
        self.found.append(text.strip().removesuffix("wheezewatch").removesuffix(" · "))


def _keys():
    for path in sorted([*ROOT.glob("stream/**/*.py"), *ROOT.glob("dashboard/**/*.py")]):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say":
                yield getattr(node.args[0], "value", None) if isinstance(node.args[0], ast.Constant) else None
    yield from (words for figure in FIGURES.values() for words in (figure.words, figure.unit.strip("s%")))
    for path in sorted(STATIC.rglob("*.js")):
        yield from map(
            json.loads, re.findall(r'\bsay\(\s*("(?:[^"\\]|\\.)*")', path.read_text(encoding="utf-8"))
        )
    for page in PARENTS_PAGES:
        yield from _Texts(STATIC / page / "index.html").found


def english():
    """By key."""
    return CATALOGUES[ENGLISH] | {key: CATALOGUES[ENGLISH].get(key, key) for key in _keys() if key}


def missing(language):
    return {key: words for key, words in english().items() if not CATALOGUES.get(language, {}).get(key)}


if __name__ == "__main__":
    print(json.dumps(missing(sys.argv[1]), ensure_ascii=False, indent=2))
