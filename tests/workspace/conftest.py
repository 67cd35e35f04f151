import threading

import pytest

from postsearch.workspace.app.serving import open_app
from tests.workspace.helpers import Client, simulated_dat, wait_for


@pytest.fixture(scope="session")
def dat(tmp_path_factory):
    return simulated_dat(tmp_path_factory.mktemp("dat") / "F001234.dat")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with open_app(tmp_path_factory.mktemp("app") / "workspace") as app:
        thread = threading.Thread(target=app.run)
        thread.start()
        try:
            wait_for(lambda: app.server.started)
            yield Client(app)
        finally:
            app.server.should_exit = True
            thread.join()


@pytest.fixture
def client(server):
    """With an empty list of files."""
    server.act("remove")
    return server
