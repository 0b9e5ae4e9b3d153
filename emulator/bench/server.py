"""The run's command socket: one line of JSON in, one line out. Only its owner can reach it."""

import json
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, StrictInt, StrictStr

from emulator.bench.session import Session
from emulator.config.schema import Table, validate
from emulator.errors import InputError

LONGEST_REQUEST_BYTES = 65536
SILENT_CLIENT_S = 5.0


class Request(Table):
    command: Literal["status", "arm", "start", "reset", "change", "note"]
    events_after: StrictInt | None = None
    sea: StrictStr | None = None
    gains: dict[str, Any] = Field(default_factory=dict)
    text: StrictStr = ""


def _answer(session: Session, line: bytes) -> Any:
    try:
        data = json.loads(line)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or len(line) >= LONGEST_REQUEST_BYTES:
        raise InputError(f"a request is one JSON object, in under {LONGEST_REQUEST_BYTES} bytes")
    request = validate(Request, data, "request")
    match request.command:
        case "status":
            return session.status(request.events_after)
        case "change":
            return session.change(request.sea, request.gains)
        case "note":
            return session.note(request.text)
    return getattr(session, request.command)()


@contextmanager
def serving(session: Session, path: Path) -> Iterator[None]:
    """Each client gets its own thread, so that a frozen one holds up nobody."""

    class Handler(socketserver.StreamRequestHandler):
        timeout = SILENT_CLIENT_S

        def handle(self) -> None:
            with suppress(OSError):
                if line := self.rfile.readline(LONGEST_REQUEST_BYTES):
                    try:
                        reply = {"result": _answer(session, line)}
                    except InputError as error:
                        reply = {"error": str(error)}
                    self.wfile.write(json.dumps(reply).encode() + b"\n")

    with socketserver.ThreadingUnixStreamServer(str(path), Handler) as server:
        path.chmod(0o600)
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
