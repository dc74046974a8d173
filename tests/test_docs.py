"""Runs the manual. A page's examples share a folder and a namespace, in their order.

A block that begins with `# name.py` or its like is a file to save. Any other `python` block is run;
a `text` block after it is what it prints. A `console` block has commands and what they print.
"""

import doctest
import inspect
import re
import shutil
import sys
from pathlib import Path

import pytest

import adtool
from adtool.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^```(python|console|yaml|csv)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M
)
COMMAND = re.compile(r"^\$ adtool ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)


def rounded(text):
    """The last digits depend on the C library, and the size of a file on Zstandard."""
    text = re.sub(r"[\d.]+ kB", "some kB", text)
    return re.sub(r"\d\.\d{11,}", lambda number: f"{float(number[0]):.9g}", text)


def assert_prints(expected, found):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(rounded(expected), rounded(found), flags), found


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_print_what_the_page_says(page, run, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_tapes", "sample_tapes")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    namespace = {"__name__": "example"}
    for language, code, printed in BLOCK.findall(page.read_text()):
        if language == "console":
            for line, expected in COMMAND.findall(code):
                stated = re.search(r"\s+# exits with (\d)$", line)
                line = line.split("  #")[0].replace("\\\n", " ")
                assert_prints(expected or "...", run(line, int(stated[1]) if stated else 0))
        elif name := re.match(r"# (\w+\.\w+)\n", code):
            Path(name[1]).write_text(code)
        else:
            exec(compile(code, "example.py", "exec"), namespace)
            assert_prints(printed, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+)[)#]", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_flag_is_described():
    text = (ROOT / "docs/commands.md").read_text()
    flags = {flag for c in main.commands.values() for p in c.params for flag in p.opts}
    assert {flag for flag in flags if flag.startswith("--") and flag not in text} == set()


def test_every_public_name_is_described():
    words = set(re.findall(r"\w+", (ROOT / "docs/python.md").read_text()))
    assert set(adtool.__all__) - words == set()


def test_the_signatures_are_the_real_ones():
    stated = re.findall(
        r"^\| `(\w+)(\(.*?\))` \|",
        (ROOT / "docs/python.md").read_text().partition("## Optim")[0],
        re.M,
    )
    assert len(stated) > 20
    for name, text in stated:
        parameters = inspect.signature(getattr(adtool, name)).parameters.values()
        bare = inspect.Signature([own.replace(annotation=own.empty) for own in parameters])
        assert text == str(bare).replace("'", '"')
