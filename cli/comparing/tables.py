"""A comparison in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from wheezewatch.dashboard.response.wording import COLUMNS, LEGEND, breaths, findings, fits, flows, remarks
from wheezewatch.stream.takes.comparison import Comparison, Row

_WIDE = 136  # characters; in a narrower terminal each interval has a line of its own


def print_comparison(comparison: Comparison) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for site in comparison.sites:
        console.print(site, style="bold")
        console.print(fits(comparison, site))
        console.print(_table([row for row in comparison.rows if row.site == site], console.width >= _WIDE))
    console.print(LEGEND, *remarks(comparison), "", sep="\n", style="dim")
    console.print(*findings(comparison), sep="\n", style="bold")


def _table(rows: list[Row], wide: bool) -> Table:
    columns = [Column("\n".join(flows(row)), justify="right", no_wrap=True) for row in rows]
    table = Table("\nFlow, L/s", *columns, box=box.SIMPLE_HEAD, padding=0, show_edge=False, caption=" ")
    table.add_row("Breaths", *map(breaths, rows))
    for measure, column in COLUMNS.items():
        cells = []
        for contrast in (row.measures[measure] for row in rows):
            values, change, interval = column.cell(contrast)
            lines = Text(values, "bold" * contrast.found).append(f"\n{change}")
            cells.append(lines.append(interval and (f" ({interval})" if wide else f"\n{interval}"), "dim"))
        table.add_row(column.heading, *cells)
    return table
