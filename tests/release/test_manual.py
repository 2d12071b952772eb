"""The README, the pages under docs/ and the docstrings say only what holds."""

import doctest
import importlib
import re
import shlex
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import soundfile
from markdown_it import MarkdownIt
from typer.main import get_command

from support.beds import SOUND_HZ, wheezing
from support.commands import choices
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.main import build_app

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))]
NEEDS_A_MONITOR = "api.md"  # tests/dashboard/test_api.py runs its examples
APP = get_command(build_app())
FLAG = re.compile(r"--?[a-z][\w-]*")


def tokens(page):
    parsed = MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))
    return [token for block in parsed for token in (block, *(block.children or ()))]


def blocks(page, *languages):
    return [token.content for token in tokens(page) if token.type == "fence" and token.info in languages]


def examples(language, pages=PAGES):
    return [
        pytest.param(text, id=f"{page}-{number}")
        for page in pages
        for number, text in enumerate(blocks(page, language), 1)
    ]


def modules_with_examples():
    for package in ("dsp", "devices", "stream", "dashboard", "cli"):
        for path in sorted((ROOT / package).rglob("*.py")):
            if ">>> " in path.read_text(encoding="utf-8"):
                yield ".".join(["wheezewatch", *path.relative_to(ROOT).with_suffix("").parts])


@pytest.mark.parametrize("code", examples("python", [page for page in PAGES if NEEDS_A_MONITOR not in page]))
def test_a_python_example_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    soundfile.write("recording.wav", wheezing()[0], SOUND_HZ)
    exec(code, {})
    assert bool(capsys.readouterr().out) == ("print(" in code)


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_the_examples_in_docstrings_hold(module):
    results = doctest.testmod(importlib.import_module(module), verbose=False)
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("text", examples("toml"))
def test_a_configuration_loads(text, tmp_path):
    for name in re.findall(r'_file = "([\w.-]+)"', text):
        (tmp_path / name).write_text(f"the secret that is kept in {name}")
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert load_config(tmp_path / "example.toml") != load_config(None)


def command_faults(line):
    """For `wheezewatch run --mic NAME`, wherever it stands in a line, and for the short `run --mic NAME`."""
    if line.partition(" ")[0] in APP.commands:
        line = f"wheezewatch {line}"
    for called in re.findall(r"(?:^|bin/|&& |\$ )wheezewatch (.*?)(?= [#&|>]|$)", line.strip()):
        name, *words = shlex.split(called)
        command, words = (APP, [name]) if name.startswith("-") else (APP.commands.get(name), words)
        if command is None:
            yield f"there is no command {name}"
            continue
        options = {flag: choices(command, each) for each in command.params for flag in each.opts}
        options["--help"] = ()
        for word, value in pairwise([*words, ""]):
            if (flag := FLAG.match(word)) and flag[0] not in options:
                yield f"{name} has no option {flag[0]}"
            elif options.get(word) and value.islower() and value not in options[word]:
                yield f"{word} does not take {value}"


def script_faults(line):
    for module in re.findall(r"python3? -m ((?:benchmarks|training)[\w.]*)", line):
        path = ROOT.joinpath(*module.split("."))
        if not (path.with_suffix(".py").exists() or (path / "__main__.py").exists()):
            yield f"there is no script {module}"


@pytest.mark.parametrize("page", PAGES)
def test_its_commands_and_flags_exist(page):
    lines = [token.content for token in tokens(page) if token.type == "code_inline"]
    lines += "".join(blocks(page, "sh", "bash", "console", "")).replace("\\\n", "").splitlines()
    assert not [fault for line in lines for fault in (*command_faults(line), *script_faults(line))]


@pytest.mark.parametrize(
    "line",
    ["wheezewatch analyse a.wav", "sudo /opt/bin/wheezewatch run --mike A", "export --format xml", "demo -x"],
)
def test_a_wrong_command_line_is_noticed(line):
    assert len(list(command_faults(line))) == 1


def anchors(page):
    """As GitHub makes them from headings."""
    found = tokens(page)
    titles = [found[at + 1].content for at, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_its_links_lead_somewhere(page):
    broken = []
    for link in filter(None, (token.attrGet("href") or token.attrGet("src") for token in tokens(page))):
        address = urlsplit(unquote(link))
        target = (ROOT / page).parent / address.path if address.path else ROOT / page
        if not address.scheme and not (
            target.exists() and (not address.fragment or address.fragment in anchors(target))
        ):
            broken.append(link)
    assert not broken
