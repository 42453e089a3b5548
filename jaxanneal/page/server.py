"""The web server: the page's files, and a route for each action."""

import asyncio
import contextlib
import json
import math
import mimetypes
import secrets
import signal
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from jaxanneal.errors import InputError
from jaxanneal.files import confined_to, plain, require_inside
from jaxanneal.page.actions import QuickActions, SlowActions
from jaxanneal.page.guard import HOST, Guard
from jaxanneal.page.searcher import Searcher
from jaxanneal.page.workspace import Conflict, Workspace, as_toml
from jaxanneal.reading.fields import place

USUAL_PORT = 8642
PACKAGE = Path(__file__).parent.parent
# They are served under the same paths as they have in the package, so that their imports hold in both.
BROWSER_FOLDERS = "page/browser", "reports/viewer"


def _finite(value: Any) -> Any:
    """Returns a value without the infinities and dates that TOML has and JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(content: Any, status: int = 200) -> Response:
    """Returns an answer in JSON."""
    return Response(json.dumps(_finite(content), default=str), status, media_type="application/json")


def _answer(action: Callable[..., Any], body: bytes, folder: Path) -> Response:
    """Does an action with a request's arguments, and turns each expected error into a message."""
    try:
        arguments = plain({"request": json.loads(body)}, "request")["request"]
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict):
        return _json({"message": "A request must be an object in JSON."}, 400)
    try:
        with confined_to(folder):
            answer = action(**arguments)
    except Conflict as error:
        return _json({"message": str(error), "conflict": error.kind}, 409)
    except InputError as error:
        return _json({"message": str(error).replace(f"{folder}/", "")}, 400)
    except ValidationError as error:
        first = error.errors()[0]
        return _json({"message": f"{place(first['loc'][-1:])}: {first['msg'].replace('Input should', 'must')}."}, 400)
    return Response(answer, media_type="application/octet-stream") if isinstance(answer, bytes) else _json(answer)


def _routes(actions: object, folder: Path) -> list[Route]:
    """Returns a route for each public method. They share one thread, so no two of them meet."""
    thread = ThreadPoolExecutor(1)

    def route(name: str) -> Route:
        action = validate_call(getattr(actions, name))

        async def endpoint(request: Request) -> Response:
            body = await request.body()
            return await asyncio.get_running_loop().run_in_executor(thread, _answer, action, body, folder)

        return Route(f"/api/{name}", endpoint, methods=["POST"])

    return [route(name) for name in dir(actions) if not name.startswith("_")]


def _application(workspace: Workspace, searcher: Searcher, job: str | None, token: str) -> Starlette:
    """Returns the application, all of which lies under the token."""
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    routes = [
        Route("/", lambda _: RedirectResponse("page/browser/")),
        *_routes(QuickActions(workspace, searcher, job), workspace.folder),
        *_routes(SlowActions(workspace, searcher), workspace.folder),
        *(Mount(f"/{name}", StaticFiles(directory=PACKAGE / name, html=True)) for name in BROWSER_FOLDERS),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


def _listener(port: int | None) -> socket.socket:
    """Returns a socket on the loopback address. Without a port, that is the usual one if it is free."""
    if port is None:
        with contextlib.suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
    try:
        return socket.create_server((HOST, port or 0))
    except OSError as error:
        raise InputError(f"--port {port}: cannot be used ({error.strerror}). Choose another, or 0 for any.") from None


def _first_job(workspace: Workspace, problem: Path) -> str:
    """Returns the job of the file that the command names. One that is not TOML begins a new job."""
    path = require_inside(problem, workspace.folder).resolve()
    if path.suffix.lower() != ".toml":
        return workspace.create(path.name, as_toml(path))
    job = path.relative_to(workspace.folder).as_posix()
    workspace.draft(job)
    return job


def serve(problem: Path | None, port: int | None, opens_browser: bool) -> None:
    """Serves the page for the present folder, until Ctrl-C or SIGTERM."""
    workspace = Workspace(Path.cwd().resolve())
    job = _first_job(workspace, problem) if problem else None
    warnings.simplefilter("ignore")  # the page shows those that concern the user
    token = secrets.token_urlsafe(24)
    searcher = Searcher()
    with _listener(port) as listener, contextlib.closing(searcher), contextlib.suppress(KeyboardInterrupt):
        port = listener.getsockname()[1]
        app = Guard(_application(workspace, searcher, job, token), port, token)
        config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=2)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises it again once it has ended
        address = f"http://{HOST}:{port}/{token}/"
        print(f"The page is at {address}\nIt works in {workspace.folder}. Ctrl-C ends it.", flush=True)
        searcher.warm_up()
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        uvicorn.Server(config).run([listener])
