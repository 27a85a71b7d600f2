"""The examples of the manual and the notebooks run, and the manual's links lead somewhere.

A page's blocks run in order, in an empty folder. One with a title is saved as that file. Python
blocks share one fresh interpreter. Each line of an `sh` block, and each command in any other
block, is given to a shell.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import nbclient
import nbformat
import pytest
from running import dask_recipe, environment, started, wait_until
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'(?ms)^```(\w*)(?: title="(.*?)")?\n(.*?)^```')
COMMAND = re.compile(r"(\w+=\S+ )*(\S*[/\\])?(gridedge|python3?|py|pip|pytest|dask|jupyter) ")
# These need the network or the clone, or never end. `test_setup_names_what_exists` reads them, and
# .ci/run runs the README's.
SETUP = re.compile(r"(pip install|-m venv|pytest|jupyter lab|python3? (benchmarks|docs)/)")
# These take minutes. They are stopped once under way, unless GRIDEDGE_FULL_MANUAL is set.
LONG = re.compile(r"gridedge bench( --full)? *(#.*)?")
INTERPRETER = """
import json, os, sys
done, names = os.fdopen(os.dup(1), "w"), {"__name__": "__main__"}
os.dup2(2, 1)
for line in sys.stdin:
    exec(compile(json.loads(line), sys.argv[1], "exec"), names)
    print("done", file=done, flush=True)
"""


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def commands(kind, code):
    """Return a block's commands, with continued lines joined and those after `&&` apart."""
    lines = [line.strip() for line in code.replace("\\\n", " ").splitlines()]
    lines = [line for line in lines if re.match("[^#]" if kind == "sh" else COMMAND, line)]
    return [part for line in lines for part in line.split(" && ")]


def steps(page):
    """Yield what a reader does, as (what, text). The Dask recipe is in cli/test_cluster.py."""
    for kind, title, code in blocks(page):
        if title:
            yield Path(title), code
        elif kind == "python":
            yield "python", code
        elif kind != "bat":
            for line in commands(kind, code):
                if not SETUP.search(line) and line not in dask_recipe():
                    line = line.removeprefix(".venv/bin/")
                    cut = LONG.fullmatch(line) and not os.environ.get("GRIDEDGE_FULL_MANUAL")
                    yield "start" if cut else "shell", line


def assert_gets_under_way(line, log):
    with started(shlex.split(line, comments=True), log) as process:
        wait_until(lambda: process.poll() is not None or process.cpu_times().user > 3)
        assert process.poll() in (None, 0), log.read_text()


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=name_of)
@pytest.mark.slow
def test_examples_run(page, tmp_path):
    options = {"cwd": tmp_path, "env": environment(), "text": True, "errors": "replace"}
    python = None
    with ExitStack() as stack:
        for what, text in steps(page):
            if what == "shell":
                words = (
                    ["sh", "-c", text] if os.name == "posix" else shlex.split(text, comments=True)
                )
                done = subprocess.run(words, capture_output=True, input="", timeout=1800, **options)
                assert done.returncode == 0, f"{text}\n{done.stderr}"
                assert "Traceback" not in done.stderr, f"{text}\n{done.stderr}"
            elif what == "start":
                assert_gets_under_way(text, tmp_path / "log")
            elif what == "python":
                if python is None:
                    words = [sys.executable, "-c", INTERPRETER, page.name]
                    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
                    python = stack.enter_context(subprocess.Popen(words, **pipes, **options))
                print(json.dumps(text), file=python.stdin, flush=True)
                assert python.stdout.readline() == "done\n", text
            else:
                (tmp_path / what).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / what).write_text(text, encoding="utf-8")


def test_setup_names_what_exists():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    code = [
        commands(kind, code) for page in PAGES for kind, title, code in blocks(page) if not title
    ]
    setup = "\n".join(line for lines in code for line in lines if SETUP.search(line))
    extras = {name for names in re.findall(r"\[([\w,]+)\]", setup) for name in names.split(",")}
    assert {"dev", "cluster"} <= extras <= set(project["optional-dependencies"])
    for path in re.findall(r" ((?:tests|benchmarks|docs|notebooks)[\w/.-]*)", setup):
        assert (ROOT / path).exists(), path


def test_the_windows_lines_do_what_the_others_do():
    def lines(wanted):
        found = (commands(kind, code) for kind, _, code in blocks(PAGES[0]) if kind == wanted)
        return list(dict.fromkeys(line for lines in found for line in lines))

    translated = [re.sub("^python3", "py", line) for line in lines("text")]
    assert lines("bat") == [line.replace(".venv/bin/", ".venv\\Scripts\\") for line in translated]
    assert len(translated) == 5


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_notebooks_run_and_open_with_a_picture(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    assert re.search("image/(png|svg)", str(first.outputs))
