"""What Linux's control groups allow this process. A limit on any group above it counts too. No JAX."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def _lines(file: Path) -> list[str]:
    """Returns a file's lines, or none if it cannot be read."""
    try:
        return file.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _unescaped(path: str) -> str:
    """Returns a path from mountinfo, in which a space and the like are octal escapes."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _groups(controller: str, process: Path) -> Iterator[Path]:
    """Yields the folders of this process's group and of its parents, under both versions of the interface."""
    own: dict[str, str] = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = path
    for line in _lines(process / "mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if system[0] in own and (system[0] == "cgroup2" or controller in system[-1].split(",")):
            group = PurePosixPath(own[system[0]])
            root, top = map(_unescaped, mount[3:5])
            # A container may see only its own group, under a path that means nothing there.
            seen = group.is_relative_to(root) and ".." not in group.parts
            below = group.relative_to(root) if seen else PurePosixPath()
            yield from (Path(top, folder) for folder in (below, *below.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Returns the numbers in these files, or none at all if one says that there is no limit."""
    words = [word for file in files for line in _lines(group / file) for word in line.split()]
    return [int(word) for word in words] if all(word.isdecimal() for word in words) else []


def cpu_quota(process: Path = PROCESS) -> float:
    """Returns how many cores' time this process may use."""
    files = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    quotas = (_numbers(group, *files) for group in _groups("cpu", process))
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2 and quota[1]), default=math.inf)


def core_count() -> int:
    """Returns the usable cores. A container may show every core of its machine, yet allow the time of only a few."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(seen, cpu_quota()))


def memory_left(process: Path = PROCESS) -> float:
    """Returns how many more bytes it may use. Other processes' memory is gone, but cached files give way."""
    left = math.inf
    for group in _groups("memory", process):
        with contextlib.suppress(ValueError):
            limit = min(_numbers(group, "memory.max", "memory.limit_in_bytes"))
            used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes"))
            counts = dict(line.split() for line in _lines(group / "memory.stat"))
            cached = sum(
                int(counts.get(f"total_{kind}", counts.get(kind, 0))) for kind in ("active_file", "inactive_file")
            )
            left = min(left, limit - max(used - cached, 0))
    return left
