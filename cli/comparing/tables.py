"""A comparison in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from wheezewatch.dashboard.response.wording import (
    COLUMNS,
    LEGEND,
    breaths,
    findings,
    fits,
    flows,
    heard,
    remarks,
)
from wheezewatch.stream.takes.by_sound import AnyComparison, SoundComparison, SoundRow
from wheezewatch.stream.takes.comparison import Row

_WIDE = 136  # characters; in a narrower terminal each interval has a line of its own


def print_comparison(comparison: AnyComparison) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for site in comparison.sites:
        console.print(site, style="bold")
        if isinstance(comparison, SoundComparison):
            (row,) = (row for row in comparison.rows if row.site == site)
            console.print(_filled(_table("Heard", [heard(row)]), [row], wide=True))
            continue
        rows = [row for row in comparison.rows if row.site == site]
        table = _table("\nFlow, L/s", ["\n".join(flows(row)) for row in rows])
        table.add_row("Breaths", *map(breaths, rows))
        console.print(fits(comparison, site))
        console.print(_filled(table, rows, wide=console.width >= _WIDE))
    console.print(LEGEND, *remarks(comparison), "", sep="\n", style="dim")
    console.print(*findings(comparison), sep="\n", style="bold")


def _table(corner: str, headings: list[str]) -> Table:
    columns = [Column(heading, justify="right", no_wrap=True) for heading in headings]
    return Table(corner, *columns, box=box.SIMPLE_HEAD, padding=0, show_edge=False, caption=" ")


def _filled(table: Table, rows: Sequence[Row | SoundRow], *, wide: bool) -> Table:
    for measure in rows[0].measures:
        column, cells = COLUMNS[measure], []
        for contrast in (row.measures[measure] for row in rows):
            values, change, interval = column.cell(contrast)
            lines = Text(values, "bold" * contrast.found).append(f"\n{change}")
            cells.append(lines.append(interval and (f" ({interval})" if wide else f"\n{interval}"), "dim"))
        table.add_row(column.heading, *cells)
    return table
