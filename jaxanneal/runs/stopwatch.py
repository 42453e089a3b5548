"""Where a run's time goes. It is only reported, and decides nothing."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

# In their order. The search keeps its own time, since that adds up over all the parts of a resumed run.
STAGES = "launch", "import", "starts", "compile", "checkpoint", "check", "polish", "write"
START_TIME_FIELD = 19  # of /proc/self/stat, after the command's name


def process_age() -> float:
    """Returns the seconds since this process began."""
    # On Linux, psutil goes by the time of booting, which is rounded to a second.
    with contextlib.suppress(OSError, AttributeError):
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[START_TIME_FIELD])
        return max(time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK"), 0.0)
    import psutil

    return max(time.time() - psutil.Process().create_time(), 0.0)


class Stopwatch:
    """Adds up the seconds of each stage of one run."""

    def __init__(self, launch: float = 0.0) -> None:
        """Starts now. `launch` is the time that has gone before, in starting Python and reading the problem."""
        self.began = time.monotonic()
        self._seconds = dict.fromkeys(STAGES, 0.0) | {"launch": launch}

    @contextlib.contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Adds the time of a block to that of a stage."""
        start = time.monotonic()
        try:
            yield
        finally:
            self._seconds[stage] += time.monotonic() - start

    def record(self) -> dict[str, float]:
        """Returns the times so far, under their keys in run.json."""
        total = self._seconds["launch"] + time.monotonic() - self.began
        return {f"{stage}_seconds": seconds for stage, seconds in (self._seconds | {"total": total}).items()}
