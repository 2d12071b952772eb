"""Runs `report` and `export` in this process, which spares each test the imports."""

from typer.testing import CliRunner

from wheezewatch.cli.main import build_app


def run(*arguments):
    """The standard output. A `CommandError` is raised as it is."""
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
