"""The commands in this process, which spares each test the imports."""

import re

from typer import Context
from typer.testing import CliRunner

from wheezewatch.cli.main import build_app


def run(*arguments):
    """The standard output. A `CommandError` is raised as it is."""
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def choices(command, option):
    """The words that an option takes, as its help shows them; none if it takes any."""
    shown = re.search(r"[a-z_-]+(\|[a-z_-]+)+", option.get_help_record(Context(command))[0])
    return shown[0].split("|") if shown else []
