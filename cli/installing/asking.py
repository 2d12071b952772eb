"""The forms that a question takes."""

import shutil
import textwrap
from collections.abc import Sequence

import typer


def say(text: str) -> None:
    """A sentence or two, broken between words. A name or a link in it stays whole."""
    width = shutil.get_terminal_size().columns - 1
    for line in text.split("\n"):
        typer.echo(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))


def heading(text: str) -> None:
    typer.secho(f"\n{text}", bold=True)


def choose(question: str, answers: Sequence[str], usual: int | None = None) -> int:
    """The index of the answer. Enter alone gives the `usual` one, if there is one."""
    numbers = [str(number) for number, _ in enumerate(answers, 1)]
    for number, answer in zip(numbers, answers, strict=True):
        typer.echo(f"  {number}  {answer}")
    default = None if usual is None else numbers[usual]
    while (typed := typer.prompt(f"{question} Type its number", default).strip()) not in numbers:
        typer.echo(f"Type a number from 1 to {len(answers)}.")
    return numbers.index(typed)


def optional(question: str) -> str:
    return str(typer.prompt(f"{question} (Enter for none)", "", show_default=False)).strip()
