"""The `wheezewatch` command."""

import importlib
import io
import logging
import os
import pkgutil
import sys
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from wheezewatch.cli import commands
from wheezewatch.cli.errors import CommandError


class _Command(TyperCommand):
    """An option that is shown like `--speaker [NAME]` is "" when it stands alone."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        optional = {flag for each in self.params if each.metavar == "[NAME]" for flag in each.opts}
        filled = [
            f"{word}=" if word in optional and (after.startswith("-") or after.endswith(".toml")) else word
            for word, after in pairwise([*args, "-"])
        ]
        return super().parse_args(ctx, filled)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wheezewatch {version('wheezewatch')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Monitor breathing sounds for wheeze. Not a certified medical device: findings, never diagnoses."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        command = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        # Left to itself, the list of commands cuts each summary off at the end of its line.
        app.command(cls=_Command, short_help=command.__doc__)(command)
    return app


def _prepare_output() -> None:
    # Output that is redirected on Windows has a code page, which lacks arrows and many letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")
    # For the commands that keep no log.
    if logging.lastResort is not None:
        logging.lastResort.setFormatter(logging.Formatter("wheezewatch: warning: %(message)s"))


def main() -> None:
    # Beds are spread over the cores already; a BLAS thread pool would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _prepare_output()
    try:
        build_app()(prog_name="wheezewatch")
    except CommandError as error:
        sys.exit(f"wheezewatch: {error}")
