"""The page's server, on this machine alone."""

import os
import signal
import socket
import threading
import webbrowser
from typing import NoReturn

import uvicorn

import fertsim
from fertsim.commands.app.guard import Guard
from fertsim.commands.app.routes import routes
from fertsim.commands.app.scratch import scratch_folder
from fertsim.language import speaking, tr

USUAL_PORT = 8377
_LOOPBACK = "127.0.0.1"


def listening(port: int | None) -> socket.socket:
    """Open a socket on this machine. Without a port, it takes the usual one, or else any that is free."""
    if port is not None and not 0 <= port <= 65_535:
        raise fertsim.InputError(f"--port: {port} will not do. Give a number from 1024 to 65535.")
    try:
        return socket.create_server((_LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listening(0)
        reason = os.strerror(error.errno or 0).lower()
        raise fertsim.InputError(f"--port {port}: {reason}. Give another, or leave --port out.") from None


def server(listener: socket.socket, language: str) -> uvicorn.Server:
    settings = uvicorn.Config(
        Guard(routes(language), listener.getsockname()[1]),
        log_level="warning",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    return uvicorn.Server(settings)


def _stop_at_signals(running: uvicorn.Server) -> None:
    """Stop the server in good order at `kill` or a closed terminal, so that it can tidy up."""

    def stop(*_: object) -> None:
        running.should_exit = True

    for name in "SIGINT", "SIGTERM", "SIGHUP":
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)


def serve(port: int | None, browser: bool, language: str) -> NoReturn:
    """Serve the page until it is stopped, and then end the process."""
    with listening(port) as listener, scratch_folder():
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        ready = server(listener, language)
        _stop_at_signals(ready)
        with speaking(language):
            print(tr("fertsim is at {address}", address=address))
            print(tr("Only this computer can open it. Press Ctrl-C to stop."), flush=True)
        if browser:  # a text browser would not return
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        ready.run([listener])
    os._exit(0)  # an ordinary exit would wait for a fit that is under way
