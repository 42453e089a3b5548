"""What the experiments share: options, the benchmark problems, whole runs, and writing tables and figures."""

import argparse
import contextlib
import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import psutil
from matplotlib.figure import Figure

import jaxanneal
from jaxanneal.files import read_document
from jaxanneal.runs.hardware.containers import core_count
from jaxanneal.runs.hardware.cores import claim_cores
from jaxanneal.runs.hardware.machine import processor_name

PROBLEMS = Path(__file__).parent / "problems"
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")


def options(description: str | None, parts: Sequence[str] = ()) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a tiny version that only shows that the script works")
    parser.add_argument("--out", type=Path, default=Path("results/experiments"), help="where the table and figure go")
    parser.add_argument("--seed", type=int, default=1)
    if parts:
        parser.add_argument("--part", choices=parts, help="only this part")
    chosen = parser.parse_args()
    chosen.out.mkdir(parents=True, exist_ok=True)
    claim_cores()
    return chosen


def benchmark(name: str, **limits: Any) -> jaxanneal.Problem:
    document = read_document(PROBLEMS / f"{name}.toml")
    return jaxanneal.load(document | {"limits": document["limits"] | limits})


class Stopwatch:
    def __init__(self) -> None:
        self.began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began


def launch(*arguments: object, cores: int | None = None, cold: bool = False, cache: Path | None = None) -> psutil.Popen:
    """A `cold` process has no compile cache. `cache` is a folder that takes the place of the user's."""

    def confine() -> None:
        if cores:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    command = [sys.executable, "-m", "jaxanneal", *map(str, arguments), "--quiet"]
    environment = os.environ | ({"JAX_COMPILATION_CACHE_DIR": str(cache or "")} if cold or cache else {})
    return psutil.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=confine if cores else None, env=environment)


def resident_megabytes(process: psutil.Process) -> float:
    """With its helper. A process that ends meanwhile has none."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return sum(each.memory_info().rss for each in (process, *process.children())) / 1e6
    return 0.0


def watch_run(problem: Path, out: Path, *flags: object, **how: Any) -> tuple[dict, np.ndarray]:
    """The run's summary, and its resident memory in MB against time."""
    process, watch, memory = launch("run", problem, "--out", out, *flags, **how), Stopwatch(), []
    while process.poll() is None:
        memory.append((watch.seconds, resident_megabytes(process)))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"the run in {out} failed")
    return json.loads((out / "run.json").read_text()), np.array(memory)


def hardware() -> str:
    return f"{core_count()} cores of {processor_name()}, Python {platform.python_version()}, jax {jax.__version__}"


def markdown(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def panels(count: int, columns: int, size: tuple[float, float] = (4.4, 3.4)) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns)))
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def sketch(ax: Any, design: jaxanneal.Design, title: str) -> None:
    ax = design.plot(ax)
    ax.set_title(title, fontsize=9)
    ax.set_axis_off()
    for label in list(ax.texts):
        label.remove()


def publish(name: str, chosen: argparse.Namespace, figure: Figure, *tables: str) -> None:
    """What follows a dot in the name tells the files of one experiment apart."""
    command = f"python -m experiments.{name.split('.')[0]}" + " --quick" * chosen.quick + f" --seed {chosen.seed}"
    command += f" --part {chosen.part}" if getattr(chosen, "part", None) else ""
    text = "\n".join([*tables, f"`{command}` on {hardware()}.\n"])
    (chosen.out / f"{name}.md").write_text(text, "utf-8")
    figure.savefig(chosen.out / f"{name}.png", dpi=90)
    print(text)
