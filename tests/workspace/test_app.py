"""The app's server, started here on 127.0.0.1 and called as its page calls it."""

import shutil
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from lxml import html

from postsearch.simulate.files import write_mzml
from postsearch.workspace.app.tray import MOST_UPLOAD_GB
from tests.commands.files import command, read_tsv, simulated, tables, write_run
from tests.workspace.helpers import wait_for


def text_of(piece):
    return " ".join(html.fromstring(piece).text_content().split())


def test_it_listens_on_loopback_only(client):
    assert client.app.listener.getsockname()[0] == "127.0.0.1"


def test_a_port_that_is_taken_gets_one_message(client, tmp_path, capsys):
    assert command("app", "--out", tmp_path, "--port", client.access.port, "--no-browser") == 2
    assert "Leave out --port" in capsys.readouterr().err


def test_each_address_needs_its_own_secret(client):
    access = client.access
    for method, path in (("GET", "/api/state"), ("POST", "/api/stop"), ("PUT", "/api/upload?name=a"), ("GET", "/")):
        for secret in (None, "Bearer wrong", f"Bearer {access.read_key}"):
            assert client.send(method, path, Authorization=secret)[0] == 403
    for path, status in (
        *((f"/?token={access.token}", 200), (f"/?token={access.read_key}", 403), ("/?token=%C3%A9", 403)),
        *((f"{access.files}index.html", 200), ("/files/wrong/index.html", 403), ("/files//index.html", 403)),
    ):
        assert client.send("GET", path, Authorization=None)[0] == status


def test_the_browsers_ticket_works_once(client):
    path = "/?" + urlsplit(client.access.ticket_address).query
    status, headers, _ = client.send("GET", path, Authorization=None)
    assert (status, headers["location"]) == (303, f"/?token={client.access.token}")
    assert client.send("GET", path, Authorization=None)[0] == 403


def test_a_foreign_host_or_origin_is_refused_even_with_the_token(client):
    port = client.access.port
    for host in ("example.invalid", f"example.invalid:{port}", f"127.0.0.1.example.invalid:{port}", "127.0.0.1"):
        assert client.send("GET", "/api/state", Host=host)[0] == 403
    for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{port + 1}"):
        assert client.send("POST", "/api/remove", Origin=origin)[0] == 403
    assert client.send("POST", "/api/remove", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200


def test_no_name_writes_outside_the_list_of_files(client, dat):
    outside = client.workspace.parent / "up.dat"
    for name in ("../up.dat", "a/../../../../../../up.dat", r"..\up.dat", str(outside), r"C:\up.dat", "..", ""):
        status, _, message = client.upload(name, b"text")
        assert (status, b"this is a path" in message) == (400, True)
    assert client.upload("aux/C:nul?.dat", dat.read_bytes())[0] == 204
    assert list(client.workspace.parent.rglob("up.dat")) == []
    assert (client.app.desk.tray.folder / "_aux" / "C_nul_.dat").read_bytes() == dat.read_bytes()


def test_only_the_runs_own_files_are_served(client):
    secret = client.workspace.parent / "secret.txt"
    for path in (secret, client.workspace / "mine.txt"):
        path.write_text("private")
    (client.workspace / "comparisons").mkdir(exist_ok=True)
    names = ["../secret.txt", "%2e%2e/secret.txt", "comparisons/..%2f..%2fsecret.txt", str(secret), "mine.txt"]
    try:
        (client.workspace / "comparisons" / "link").symlink_to(secret)
    except OSError:  # Windows allows links only to some users
        names.append(r"comparisons\..\..\secret.txt")
    for name in (*names, "comparisons/link", ".postsearch/workspace.json", "comparisons/%00", ""):
        assert client.send("GET", client.access.files + name)[0] == 404


def test_an_upload_that_is_too_large_or_broken_off_leaves_nothing(client):
    status, _, message = client.upload("big.mgf", b"", **{"Content-Length": str(MOST_UPLOAD_GB * 2**30 + 1)})
    assert (status, f"larger than the {MOST_UPLOAD_GB} GB".encode() in message) == (400, True)
    assert client.upload("endless.mgf", b"0\r\n\r\n", **{"Transfer-Encoding": "chunked"})[0] == 411
    access, tray = client.access, client.app.desk.tray
    with socket.create_connection(("127.0.0.1", access.port)) as connection:
        head = f"PUT /api/upload?name=half.mgf HTTP/1.1\r\nHost: 127.0.0.1:{access.port}\r\nContent-Length: 99\r\n"
        connection.sendall(f"{head}Authorization: Bearer {access.token}\r\n\r\nBEGIN IONS".encode())
        wait_for((tray.folder / "half.mgf").exists)
    wait_for(lambda: not tray.arriving)
    assert (list(tray.folder.glob("*.mgf")), tray.files) == ([], {})


def test_names_with_html_stay_text(client, dat):
    name = "<img src=x onerror=alert(1)>.dat"
    client.upload(name, dat.read_bytes()[:5000])
    client.upload(f"{name}.txt", b"notes")
    assert "in the list already" in client.upload(name, b"other")[2].decode()
    tray = client.state()["pieces"]["tray"]
    client.act("validate", {})
    pieces = client.finished()
    for piece in (tray, pieces["jobs"], pieces["runs"], (client.workspace / "index.html").read_text("utf-8")):
        assert "<img" not in piece
        assert name in text_of(piece)
    assert "search results Mascot DAT" in text_of(tray)
    assert f"not used {name}.txt: its content is in no format" in text_of(tray)


def test_bad_choices_get_the_commands_own_sentences(client, fixtures):
    assert "no search result" in client.act("validate", {})
    assert "for one percent write 0.01 or 1%" in client.act("demo", {"fdr": "5"})
    assert "There is no preset" in client.act("demo", {"preset": str(fixtures / "format-1" / "settings.toml")})
    assert "two or more finished runs" in client.act("compare", ["..", "."])


def test_a_dropped_folder_is_run_again_at_another_level_and_compared(client, tmp_path):
    result, mgf = write_run(tmp_path / "band")
    mgf.unlink()
    for path in (result, write_mzml(result.with_name("a.mzML"), simulated("a"))):
        client.upload(f"band/{path.name}", path.read_bytes())
    client.act("validate", {"fdr": "20%"})
    client.finished()
    assert command("run", result.parent, "--out", tmp_path / "out", "--fdr", "20%", "--quiet") == 0
    assert tables(client.workspace / "a") == tables(tmp_path / "out")
    _, headers, content = client.send("GET", f"{client.access.files}a/psms.tsv")
    assert (content, "a-psms.tsv" in headers["content-disposition"]) == (tables(tmp_path / "out")["psms.tsv"], True)

    client.act("reuse", name=client.app.desk.queue.jobs[-1].id)
    client.act("validate", {"fdr": "10%", "exports": ["ssl"]})
    client.finished()
    client.act("compare", ["a", "a-2"])
    assert "in every list" in client.finished()["jobs"]
    assert client.send("GET", f"{client.access.files}comparisons/a%20vs%20a-2/overlap.svg")[0] == 200
    assert list((client.workspace / ".postsearch").rglob("a.mzML")) == []
    assert Path(read_tsv(client.workspace / "a-2" / "psms.ssl")["file"][0]).is_file()


@pytest.mark.parametrize(("apart", "names"), [(True, {"x", "y"}), (False, {"x and 1 more"})])
def test_several_results_make_one_list_or_one_each(client, dat, fixtures, tmp_path, apart, names):
    before = set(client.workspace.iterdir())
    client.upload("x.dat", dat.read_bytes())
    client.upload(
        "y.zip", Path(shutil.make_archive(tmp_path / "y", "zip", fixtures / "mascot", "small.dat")).read_bytes()
    )
    client.act("validate", {"apart": apart})
    client.finished()
    assert {path.name for path in set(client.workspace.iterdir()) - before} == names


def test_a_cancelled_demo_leaves_nothing_and_the_next_run_works(client, dat):
    before = set(client.workspace.iterdir())
    client.act("demo", {})
    demo = client.app.desk.queue.jobs[-1]
    client.upload("next.dat", dat.read_bytes())
    client.act("validate", {})
    wait_for(lambda: demo.step != "Starting")
    client.act("cancel", name=demo.id)
    pieces = client.finished()
    assert ("Cancelled" in pieces["jobs"], "demo" in pieces["runs"]) == (True, False)
    assert set(client.workspace.iterdir()) - before == {client.workspace / "next"}
