"""Connections between the first process of a run and each of the others. No JAX.

Only the first listens, and only until all have joined. A process that dies closes its connection, so the others know
at once, while one that is merely slow is waited for.
"""

import contextlib
import ipaddress
import json
import os
import queue
import socket
import struct
import threading
import time
import warnings
from typing import Protocol

from jaxanneal.errors import InputError, PeerLost, RunWarning
from jaxanneal.version import __version__

JOIN_SECONDS = 300.0
GREETING_SECONDS = 5.0  # a stranger on the port holds the others up for no longer
RETRY_SECONDS = 0.2
LONGEST_GREETING = 2000
LENGTH = struct.Struct("!Q")
# The system gives up on a machine that has not answered for a minute.
KEEPALIVE = {"TCP_KEEPIDLE": 20, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": 60_000}
SAME_FLAGS = "Give every process the same --coordinator HOST:PORT and --processes, and its own --process-index."


class Links(Protocol):
    """Carries bytes between processes. All call its two methods in the same order, and both may raise PeerLost."""

    index: int  # of this process
    size: int  # the number of processes

    def scatter(self, parts: list[bytes]) -> bytes:
        """Sends the first process's part for each of the others, and returns to each of those its own."""

    def gather(self, part: bytes) -> list[bytes]:
        """Sends each other process's part, and returns them all to the first."""


def _send(connection: socket.socket, data: bytes) -> None:
    """Sends one message, after its length."""
    connection.sendall(LENGTH.pack(len(data)) + data)


def _receive(connection: socket.socket, longest: float = float("inf")) -> bytes:
    """Returns the next message, unless it is longer than `longest`."""

    def exactly(count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            if not (piece := connection.recv(min(count - len(data), 2**20))):
                raise ConnectionError("the connection was closed")
            data += piece
        return bytes(data)

    (length,) = LENGTH.unpack(exactly(LENGTH.size))
    if length > longest:
        raise ConnectionError("the other end is not jaxanneal")
    return exactly(length)


class _Connection:
    """A socket that is read all the time, so that a busy process never looks like a vanished one to its sender."""

    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(None)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in (KEEPALIVE | {"TCP_NODELAY": 1}).items():
            with contextlib.suppress(AttributeError, OSError):  # not every system has them all
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        self.connection = connection
        self._arrived = queue.SimpleQueue[bytes | None]()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        """Queues each message as it arrives, and None when the connection ends."""
        try:
            with contextlib.suppress(OSError):
                while True:
                    self._arrived.put(_receive(self.connection))
        finally:
            self._arrived.put(None)

    def send(self, data: bytes) -> None:
        """Sends a message, or raises PeerLost."""
        try:
            _send(self.connection, data)
        except OSError:
            raise PeerLost from None

    def receive(self) -> bytes:
        """Waits for the next message, or raises PeerLost."""
        if (data := self._arrived.get()) is None:
            self._arrived.put(None)
            raise PeerLost
        return data


class SocketLinks:
    """`Links` over TCP. The first process has a connection to each of the others."""

    def __init__(self, index: int, size: int, connections: list[socket.socket]) -> None:
        self.index = index
        self.size = size
        self._connections = [_Connection(connection) for connection in connections]

    def scatter(self, parts: list[bytes]) -> bytes:
        """Gives each process its part, as `Links.scatter` describes."""
        if self.index:
            return self._connections[0].receive()
        for line, part in zip(self._connections, parts, strict=True):
            line.send(part)
        return b""

    def gather(self, part: bytes) -> list[bytes]:
        """Collects the processes' parts, as `Links.gather` describes."""
        if not self.index:
            return [line.receive() for line in self._connections]
        self._connections[0].send(part)
        return []

    def close(self) -> None:
        """Closes every connection."""
        for line in self._connections:
            with contextlib.suppress(OSError):
                line.connection.shutdown(socket.SHUT_RDWR)
            line.connection.close()


def _resolve(host: str, port: int) -> tuple[socket.AddressFamily, str]:
    """Returns a host's family of addresses and its address, preferring IPv4."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda found: found[0])
    except (OSError, UnicodeError):
        raise InputError(f"--coordinator: {host!r} is not known here. Give process 0's name or address.") from None
    return family, str(address[0])


def _is_loopback(address: str) -> bool:
    """Tells whether only this machine can reach an address."""
    return ipaddress.ip_address(address).is_loopback


def listening_address(host: str, port: int) -> tuple[socket.AddressFamily, str]:
    """Returns the address for the first process to listen on.

    Many systems give their own name a loopback address, which the other machines, given that name, cannot reach.
    """
    family, address = _resolve(host, port)
    name, own = (whole.lower().partition(".")[0] for whole in (host, socket.gethostname()))
    if not (_is_loopback(address) and name == own != "localhost"):
        return family, address
    warnings.warn(
        f"{host} is {address} on this machine, so process 0 listens on every interface until the others have joined. "
        "To choose one interface, give its address in --coordinator.",
        RunWarning,
        stacklevel=2,
    )
    return family, ""


def _greeting_of(connection: socket.socket) -> tuple[str, int, int] | None:
    """Returns a newcomer's release, number of processes and index, or None if it is a stranger."""
    connection.settimeout(GREETING_SECONDS)
    with contextlib.suppress(OSError, ValueError, RecursionError):
        match json.loads(_receive(connection, LONGEST_GREETING)):
            case {"jaxanneal": str(release), "size": int(size), "index": int(index)} if 0 < index < size:
                return release, size, index
    return None


def _admit(server: socket.socket, size: int, seconds: float, accepted: list[socket.socket]) -> list[socket.socket]:
    """Waits until every other process has joined, and returns their connections in order."""
    joined: dict[int, socket.socket] = {}
    deadline = time.monotonic() + seconds
    while missing := [str(index) for index in range(1, size) if index not in joined]:
        try:
            server.settimeout(max(deadline - time.monotonic(), 1e-3))
            connection = server.accept()[0]
        except TimeoutError:
            address, port = server.getsockname()[:2]
            reach = ", which only that machine can reach" if _is_loopback(address) else ""
            who = "processes" if len(missing) > 1 else "process"
            raise InputError(
                f"{who} {', '.join(missing[:20])} of {size} did not join within "
                f"{seconds:g} s, so nothing was run. Process 0 listened on {address} port {port}{reach}. {SAME_FLAGS}"
            ) from None
        if not (greeting := _greeting_of(connection)):
            connection.close()
            continue
        accepted.append(connection)
        release, stated, index = greeting
        if release != __version__:
            raise InputError(
                f"process {index} has jaxanneal {release:.20}, and 0 has {__version__}. Install one release."
            )
        if stated != size:
            raise InputError(f"process {index} expects {stated} processes, and 0 expects {size}. {SAME_FLAGS}")
        if joined.setdefault(index, connection) is not connection:
            raise InputError(f"two processes have the index {index}. {SAME_FLAGS}")
    return [joined[index] for index in range(1, size)]


def _listen(host: str, port: int, size: int, seconds: float) -> list[socket.socket]:
    """Admits the other processes, and tells each that all have joined, or why the run is refused."""
    family, address = listening_address(host, port)
    try:
        server = socket.create_server((address, port), family=family, backlog=size + 16)
    except OSError as error:
        raise InputError(
            f"--coordinator: process 0 cannot listen on {host} port {port} ({os.strerror(error.errno or 0)}). "
            "Give an address of its own machine, and a free port."
        ) from None
    accepted: list[socket.socket] = []
    try:
        with server:
            connections = _admit(server, size, seconds, accepted)
    except InputError as refusal:
        for connection in accepted:
            with connection, contextlib.suppress(OSError):
                _send(connection, str(refusal).encode())
        raise
    for connection in connections:
        with contextlib.suppress(OSError):  # its loss shows at the first exchange
            _send(connection, b"")
    return connections


def _connect(host: str, port: int, size: int, index: int, seconds: float) -> socket.socket:
    """Joins the first process, trying again until it listens."""
    deadline = time.monotonic() + seconds
    address = _resolve(host, port)[1]
    while True:
        try:
            connection = socket.create_connection((host, port), GREETING_SECONDS)
            if connection.getsockname() != connection.getpeername():  # on loopback, a socket can meet itself
                break
            connection.close()
        except OSError as error:
            if time.monotonic() > deadline:
                reach = (
                    f" Here {host} is {address}, this machine itself."
                    if _is_loopback(address) and host != address
                    else ""
                )
                raise InputError(
                    f"process 0 did not answer on {host} port {port} within {seconds:g} s ({error.strerror or error}), "
                    f"so nothing was run.{reach} {SAME_FLAGS}"
                ) from None
        time.sleep(RETRY_SECONDS)
    try:
        connection.settimeout(seconds + GREETING_SECONDS)
        _send(connection, json.dumps({"jaxanneal": __version__, "size": size, "index": index}).encode())
        refusal = _receive(connection, LONGEST_GREETING).decode(errors="replace")
    except OSError as error:
        refusal = f"{host} port {port} did not admit this process ({error.strerror or error}). {SAME_FLAGS}"
    if refusal:
        connection.close()
        raise InputError(refusal)
    return connection


def link_up(host: str, port: int, size: int, index: int, seconds: float = JOIN_SECONDS) -> SocketLinks:
    """Returns the links of this process, when every process has joined."""
    connections = [_connect(host, port, size, index, seconds)] if index else _listen(host, port, size, seconds)
    return SocketLinks(index, size, connections)
