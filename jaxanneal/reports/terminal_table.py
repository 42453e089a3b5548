"""A table as text. Users' names are never read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxanneal.units import figure

MOST_ROWS = 200


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], most: int = MOST_ROWS) -> None:
    """Prints a table under its title, with at most `most` of its rows."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    rows = list(rows)
    for column, heading in enumerate(headings):
        numeric = (
            bool(rows)
            and not isinstance(rows[0][column], str)
            or heading in ("utilisation", "force / resistance", "gain")
        )
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(figure(cell) if isinstance(cell, float) else str(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 400
    print(f"\n{title}")
    console.print(table)
    if len(rows) > most:
        print(f"... and {len(rows) - most} more; --json gives them all.")
