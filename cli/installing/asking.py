"""The forms that a question takes."""

from collections.abc import Sequence

import typer


def heading(text: str) -> None:
    typer.secho(f"\n{text}", bold=True)


def choose(question: str, answers: Sequence[str], usual: int | None = None) -> int:
    """The index of the answer. Enter alone gives the `usual` one, if there is one."""
    numbers = [str(number) for number, _ in enumerate(answers, 1)]
    for number, answer in zip(numbers, answers, strict=True):
        typer.echo(f"  {number}  {answer}")
    while (typed := typer.prompt(question, None if usual is None else numbers[usual]).strip()) not in numbers:
        typer.echo(f"Type a number from 1 to {len(answers)}.")
    return numbers.index(typed)


def optional(question: str) -> str:
    return str(typer.prompt(f"{question} (Enter for none)", "", show_default=False)).strip()
