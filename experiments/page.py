"""How long the page keeps its user waiting, by its server's own answers. The worker begins with no compile cache."""

import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from typing import Any

from experiments.common import COLOURS, Stopwatch, markdown, options, panels, publish

STEEL = {"standard": "EN 1993-1-1", "grade": "S355"}
ROOF = {"kind": "roof", "span": 24, "depth": 1.8, "bays": 8, "dead": 2.5, "live": 6, "uplift": 3, "range": "SHS cold"}
BRIDGE = ROOF | {"kind": "footbridge", "depth": 1.6, "dead": 2, "uplift": 0, "range": "SHS hot"}
JOBS = {
    "bracket": {"example": "bracket"},
    "the form's roof": {"girder": ROOF | STEEL},
    "the form's footbridge": {"girder": BRIDGE | STEEL},
    **{name: {"example": name} for name in ("roof", "hall", "space-frame")},
}
POLL_SECONDS = 0.05


def call(address: str, action: str, **values: Any) -> dict[str, Any]:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{address}api/{action}", json.dumps(values).encode()) as answer:
        return json.load(answer)


def waits(address: str, job: str, text: str, effort: str) -> tuple[float, float]:
    """The seconds from Run to a first truss, and to the checked designs."""
    watch = Stopwatch()
    number = call(address, "run", job=job, text=text, effort=effort)["number"]
    first = None
    while (news := call(address, "state", job=job)["search"])["status"] == "running":
        first = first or (watch.seconds if "truss" in news else None)
        time.sleep(POLL_SECONDS)
    if not call(address, "result", job=job, number=number)["designs"][0]["ok"]:
        raise SystemExit(f"the run of {job} found nothing feasible")
    return first or watch.seconds, watch.seconds


def with_another_load(address: str, job: str, text: str) -> str:
    """The first load is a tenth greater."""
    load = call(address, "read", job=job, text=text)["document"]["loads"][0]
    key = "force" if "force" in load else "per_length"
    number, _, unit = str(load[key][-1]).partition(" ")
    change = {
        "action": "set",
        "path": ["loads", 0, key, len(load[key]) - 1],
        "value": f"{1.1 * float(number):g} {unit}",
    }
    return call(address, "edit", job=job, text=text, changes=[change])["text"]


def main() -> None:
    chosen = options(__doc__)
    effort = "quick" if chosen.quick else "normal"
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "jaxanneal", "serve", "--port", "0", "--no-browser"]
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": ""}
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().split()[-1]
                for name in list(JOBS)[: 1 if chosen.quick else None]:
                    job = call(address, "new", **JOBS[name])["job"]
                    text = call(address, "state", job=job)["text"]
                    texts = text, with_another_load(address, job, text)
                    rows[name] = [seconds for each in texts for seconds in waits(address, job, each, effort)]
            finally:
                server.terminate()
    figure, (ax,) = panels(1, 1)
    ax.barh(list(rows), [row[2] for row in rows.values()], color=COLOURS[0])
    ax.set_xlabel("seconds to a first truss, after an edit")
    headings = [
        "job",
        *(f"{when}: {what}" for when in ("first run", "after an edit") for what in ("a truss", "checked")),
    ]
    publish(
        "page", chosen, figure, markdown(headings, ([name, *(f"{s:.1f} s" for s in row)] for name, row in rows.items()))
    )


if __name__ == "__main__":
    main()
