"""Output folders for the report's tests, and reading a page back."""

import json
import shutil

import lxml.html

import postsearch
from postsearch.results.folder import OutputFolder

AWKWARD = "=1+1 </script><script>window.injected = 1</script> <!-- \"a\" 'b' & \t $\\frac{$ "


def run_into(parent, inputs, **options):
    postsearch.run(inputs, parent / "out", quiet=True, jobs=1, **options)
    return OutputFolder(parent / "out")


def copy_of(folder, parent, **report_settings):
    """A folder that a test may change."""
    copy = OutputFolder(shutil.copytree(folder.path, parent / "copy"))
    copy.summary.settings["report"] |= report_settings
    return copy


def page_of(folder):
    return lxml.html.fromstring((folder.path / "report.html").read_bytes())


def data_of(folder):
    text = (folder.path / "report.html").read_text("utf-8")
    return json.loads(text.partition('id="report-data">')[2].partition("</script>")[0])


def charts_of(folder):
    return {chart["name"]: chart for chart in data_of(folder)["charts"]}
