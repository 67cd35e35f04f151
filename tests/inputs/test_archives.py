"""Archives as repositories hand them out."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import postsearch
from postsearch import PostsearchError
from postsearch.core import limits
from postsearch.core.settings import Settings
from postsearch.inputs.files import gather_inputs
from tests.commands import tiny
from tests.commands.files import plan

A, B = tiny.acquire("a"), tiny.acquire("b", seed=2, first_mark=200)


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    folder = tmp_path_factory.mktemp("content")
    for name, scans in (("a", A), ("b", B)):
        tiny.pepxml(folder / f"{name}.pep.xml", {name: scans})
        tiny.mgf(folder / f"{name}.mgf", scans)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def pack(path, members, method=zipfile.ZIP_DEFLATED):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", method) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w:" + {".tar": "", ".tgz": "gz"}.get(path.suffix, path.suffix[1:])) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


def found(*paths, **options):
    with gather_inputs(paths, Settings(**options)) as inputs:
        return [file.label for file in inputs.files], " ".join(inputs.warnings)


@pytest.mark.parametrize("name", ["x.zip", "x.tar", "x.tar.gz", "x.tgz", "x.tar.bz2", "x.tar.xz"])
def test_every_member_is_an_input_and_litter_is_not(tmp_path, content, name):
    litter = dict.fromkeys(("__MACOSX/s/._a.pep.xml", "s/._a.pep.xml", "s/.DS_Store", "README.txt"), b"\0\5\x16\7")
    members = {"s/a.pep.xml": content["a.pep.xml"], "s/b.pep.xml.gz": gzip.compress(content["b.pep.xml"]), **litter}
    archive = pack(tmp_path / name, members, zipfile.ZIP_STORED)
    assert found(archive) == found(tmp_path) == ([f"{name}/s/a.pep.xml", f"{name}/s/b.pep.xml.gz"], "")


def test_results_find_their_spectra_inside_and_beside_an_archive(tmp_path, content):
    members = {"search/a.pep.xml": content["a.pep.xml"], "peaks/1.mgf": content["a.mgf"], "b.xml": content["b.pep.xml"]}
    pack(tmp_path / "b.mgf.zip", {"b.mgf": content["b.mgf"]})
    runs, used, warnings = plan(pack(tmp_path / "x.zip", members))
    assert used == [["x.zip/search/a.pep.xml", "x.zip/peaks/1.mgf"], ["x.zip/b.xml", "b.mgf.zip/b.mgf"]]
    assert (tiny.outcome(runs), warnings) == ((60, 60, 0), "")


def test_a_zipped_folder_of_dta_files_is_one_peak_list(tmp_path, content):
    members = {f"a/{scan.title}.dta": f"{scan.mass + 1.007276} 2\n{scan.mark} 50\n3000 9\n" for scan in A}
    (tmp_path / "a.pep.xml").write_bytes(content["a.pep.xml"])
    archive = pack(tmp_path / "a.zip", members)
    assert tiny.outcome(plan(tmp_path / "a.pep.xml")[0]) == (30, 30, 0)
    assert len(postsearch.read_spectra(archive)) == 30


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress, lambda data: gzip.compress(gzip.compress(data))])
def test_other_compression_is_read_as_gzip_is(tmp_path, content, compress):
    packed = compress(content["a.mgf"])
    (tmp_path / "a.mgf.xz").write_bytes(packed)
    assert len(postsearch.read_spectra(tmp_path / "a.mgf.xz")) == 30
    (tmp_path / "a.mgf.xz").write_bytes(packed[:-20])
    with pytest.raises(PostsearchError, match="data is damaged or cut short"):
        postsearch.read_spectra(tmp_path / "a.mgf.xz")


def test_archives_within_archives_and_workbooks_within_both(tmp_path, content):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        workbook.add_worksheet()
    book = (tmp_path / "book.xlsx").read_bytes()
    inner = pack(tmp_path / "in.zip", {"book.xlsx": book, "a.mgf": content["a.mgf"]}, zipfile.ZIP_STORED)
    outer = pack(tmp_path / "out.tar", {"in.zip.gz": gzip.compress(inner.read_bytes())})
    assert found(outer)[0] == ["out.tar/in.zip.gz/a.mgf", "out.tar/in.zip.gz/book.xlsx"]
    assert found(tmp_path / "book.xlsx")[0] == ["book.xlsx"]
    for _ in range(limits.MAX_PACKING_DEPTH):
        outer = pack(tmp_path / "out.tar", {"out.tar": outer.read_bytes()})
    assert "more archives than the limit" in found(outer)[1]


@pytest.mark.parametrize("name", ["x.zip", "x.tar"])
def test_members_stay_in_the_working_folder_which_is_then_removed(tmp_path, content, name):
    names = [
        "../../../../a.mgf",
        f"{tmp_path.as_posix()}/b.mgf",
        "..\\..\\c.mgf",
        "C:\\d.mgf",
        "a.mgf",
        "a.mgf/nul.mgf",
    ]
    archive = pack(tmp_path / name, dict.fromkeys(names, content["a.mgf"]))
    with gather_inputs([archive], Settings(cache_dir=tmp_path / "cache")) as inputs:
        (working,) = (tmp_path / "cache").iterdir()
        assert [working in file.path.resolve().parents for file in inputs.files] == [True] * len(names)
    assert set(tmp_path.rglob("*")) == {archive, tmp_path / "cache"}


def test_a_link_in_an_archive_is_named_and_never_made(tmp_path, content):
    (tmp_path / "elsewhere").mkdir()
    with tarfile.open(tmp_path / "x.tar", "w") as archive:
        link, file = tarfile.TarInfo("link"), tarfile.TarInfo("link/a.mgf")
        link.type, link.linkname, file.size = tarfile.SYMTYPE, str(tmp_path / "elsewhere"), len(content["a.mgf"])
        archive.addfile(link)
        archive.addfile(file, io.BytesIO(content["a.mgf"]))
    labels, warnings = found(tmp_path / "x.tar")
    assert labels == ["x.tar/link/a.mgf"]
    assert f"{Path('x.tar/link')}: it is a link" in warnings
    assert not any((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize("name", ["x.zip", "x.tar.gz"])
def test_the_limit_counts_all_members_together(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "COMPRESSION_RATIO_APPLIES_FROM", 2**22)
    archive = pack(tmp_path / name, {f"{number}.mgf": bytes(2**20) for number in range(5)})
    with pytest.raises(PostsearchError, match=rf"{name}: it unpacks past the limit of 250 times"):
        found(archive)


def test_a_large_member_is_written_whole_only_if_it_is_an_input(tmp_path, content):
    members = {"a.mgf": content["a.mgf"] * 3000, "b.raw": bytes(6 * 2**20)}
    with gather_inputs([pack(tmp_path / "x.tar", members)], Settings()) as inputs:
        (file,) = inputs.files
        assert file.size == len(members["a.mgf"]) > 4 * 2**20 >= file.path.with_name("b.raw").stat().st_size


def test_a_cut_archive_is_refused_even_between_two_members(tmp_path, content):
    members = {"a.mgf": content["a.mgf"], "b.mgf": content["b.mgf"]}
    whole = pack(tmp_path / "x.tar", members).read_bytes()
    second = whole.index(b"b.mgf\0")
    for data in (
        whole[:second],
        whole[: second + 100],
        whole[:1000],
        pack(tmp_path / "x.zip", members).read_bytes()[:-30],
    ):
        (tmp_path / "cut").write_bytes(data)
        with pytest.raises(PostsearchError, match="cut: the archive is damaged or cut short"):
            found(tmp_path / "cut")


def test_messages_and_the_summary_name_archive_and_member(tmp_path, content):
    archive = pack(tmp_path / "x.zip", {"s/a.pep.xml": content["a.pep.xml"][:-500]})
    with pytest.raises(PostsearchError) as refusal:
        plan(archive)
    assert str(refusal.value).startswith(str(archive / "s" / "a.pep.xml"))
    with gather_inputs([archive], Settings()) as inputs:
        assert inputs.files[0].describe()["path"] == str(archive / "s" / "a.pep.xml")


def test_python_reads_an_archive_of_one_result_and_names_several(tmp_path, content):
    assert len(postsearch.read_results(pack(tmp_path / "a.zip", {"a.pep.xml": content["a.pep.xml"]}))) == 30
    with pytest.raises(PostsearchError, match=r"holds a\.pep\.xml and b\.pep\.xml"):
        postsearch.read_results(pack(tmp_path / "x.tar.gz", content))
