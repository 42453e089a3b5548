"""The commands that list what there is: examples, sections and devices."""

from typing import Annotated

import typer
from typer import Argument, Option

from jaxanneal.cli.arguments import FEASIBLE, NOT_FEASIBLE
from jaxanneal.errors import InputError
from jaxanneal.reading.examples import example_texts, summary_of

app = typer.Typer()


@app.command()
def example(name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None) -> None:
    """List the bundled problems, or print one to edit."""
    texts = example_texts()
    if name is None:
        for key in sorted(texts):
            print(f"{key:12} {summary_of(texts[key])}")
        print("\nTo start from one: jaxanneal example NAME > my-problem.toml")
    elif (key := name.lower().removesuffix(".toml")) in texts:
        print(texts[key], end="")
    else:
        raise InputError(f"there is no example {name!r}; choose from {', '.join(sorted(texts))}.")


@app.command()
def sections(
    name: Annotated[list[str] | None, Argument(metavar="[RANGE]", help="The range whose sizes to list.")] = None,
    grade: Annotated[str | None, Option(help="Also class each size's walls in this steel.")] = None,
) -> None:
    """List the bundled ranges and grades, or the sizes of one range."""
    from jaxanneal.reports import section_lists

    if grade and not name:
        raise InputError('--grade classes the sizes of a range; name one, as in jaxanneal sections "CHS hot".')
    if name:
        section_lists.print_sizes(" ".join(name), grade)
    else:
        section_lists.print_ranges()


@app.command()
def devices() -> None:
    """Report on the GPUs or CPU cores: whether they are right, whether they repeat, and their speed."""
    from jaxanneal.runs.device_check import check_devices

    raise typer.Exit(FEASIBLE if check_devices() else NOT_FEASIBLE)
