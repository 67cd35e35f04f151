"""Starting and stopping the app's server."""

import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import uvicorn

from postsearch.core.errors import PostsearchError
from postsearch.workspace.app.desk import Desk
from postsearch.workspace.app.guard import HOST, Access
from postsearch.workspace.app.routes import make_app
from postsearch.workspace.folder import Workspace
from postsearch.workspace.index import write_index
from postsearch.workspace.running import tidy_up_after_kills
from postsearch.workspace.scratch import scratch_folder


class App(NamedTuple):
    server: uvicorn.Server
    listener: socket.socket
    access: Access
    desk: Desk

    def run(self) -> None:
        """Until Ctrl-C, or Quit on the page."""
        with suppress(KeyboardInterrupt):
            self.server.run([self.listener])


def serve(out: Path, port: int, open_browser: bool) -> None:
    with open_app(out, port) as app:
        print(f"postsearch is ready at {app.access.address}")
        print(f"Results go to {app.desk.workspace.path}. Leave this window open; Ctrl-C stops it.", flush=True)
        if open_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[app.access.ticket_address], daemon=True).start()
        app.run()


@contextmanager
def open_app(out: Path, port: int = 0) -> Iterator[App]:
    """Port 0 is any free one."""
    with _listen(port) as listener:
        workspace, access = Workspace(out), Access(listener.getsockname()[1])
        tidy_up_after_kills(workspace)
        with suppress(PostsearchError):  # it is open in Excel; the next run says so
            write_index(workspace)
        with scratch_folder(workspace) as scratch, closing(Desk(workspace, scratch)) as desk:

            def stop() -> None:
                server.should_exit = True

            config = uvicorn.Config(
                make_app(desk, access, stop, lambda: server.should_exit),
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=2,
            )
            server: uvicorn.Server = uvicorn.Server(config)
            yield App(server, listener, access, desk)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        cure = "Leave out --port, and a free one is taken"
        raise PostsearchError(f"Port {port} cannot be used ({getattr(error, 'strerror', error)}). {cure}.") from None
