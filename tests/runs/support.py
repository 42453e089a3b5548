"""Watching runs in processes of their own."""

import json
import socket
import time

import pytest

from tests.support import finish

CHECKPOINTS_PER_RUN = 12


def often(whole_run):
    """Saving takes far longer than these searches do, so the timer follows this machine's pace."""
    return "--checkpoint-every", json.loads((whole_run / "run.json").read_text())[
        "search_seconds"
    ] / CHECKPOINTS_PER_RUN


def designs(folder):
    return {path.name: path.read_bytes() for path in (folder / "designs").iterdir()}


def wait_for(path, process):
    deadline = time.monotonic() + 90
    while not path.exists():
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            pytest.fail(f"{path} never appeared: {finish(process).stderr}")
        time.sleep(0.005)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
