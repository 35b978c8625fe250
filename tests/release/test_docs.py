"""The examples in the docs and in public docstrings really run, links lead somewhere, and the reference is current."""

import doctest
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import nostradamus
from docs import generate
from nostradamus import models, testing
from nostradamus.models.registry import MODELS
from tests.servers import NOSTRADAMUS, Server, needs_curl

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (nostradamus, models, testing)
    for name in module.__all__
    if not name.startswith("_")
}
# These install, serve for good, need Docker or a cluster, write to the repository, or take many minutes.
NOT_RUN_HERE = re.compile(r"make |docker|pip |pytest|-m (benchmarks|training|tests)|nostradamus (serve|worker)")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def commands(page):
    typed = [line for block in blocks(page, "console") for line in re.findall(r"^\$ (.*)", block, re.M)]
    return [block for block in blocks(page, "sh") + typed if not NOT_RUN_HERE.search(block)]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(MODELS, "plugins", {})


@pytest.mark.usefixtures("clone")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})


@pytest.fixture(scope="module")
def result():
    return nostradamus.forecast(ROOT / "examples/sales.csv", horizon=12, preset="fast")


@pytest.mark.usefixtures("clone")
@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_in_the_reference_and_their_examples_run(name, result):
    assert f"::: {name}\n" in "".join(page.read_text() for page in PAGES)
    result.save("sales.zip")
    names = {"nostradamus": nostradamus, "result": result, name.rpartition(".")[2]: PUBLIC[name]}
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
        assert not doctest.DocTestRunner(verbose=False).run(example).failed


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("docs")) as server:
        yield server


@needs_curl
@pytest.mark.usefixtures("clone")
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_shell_examples_run(page, server):
    script = "\n".join(commands(page)).replace("http://127.0.0.1:8000", server.url)
    script = 'curl() { command curl --fail "$@"; }\n' + script
    # pmdarima takes half a minute on the whole sample, and each report waits for it.
    Path("examples/sales.csv").write_text("".join((ROOT / "examples/sales.csv").read_text().splitlines(True)[:21]))
    path = f"{Path(NOSTRADAMUS).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], env=server.environment | {"PATH": path}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in generate.pages().items() if path.read_text() != text]
    assert not stale, "Run python docs/generate.py"


def test_every_model_is_documented():
    assert [name for name in MODELS if f"`{name}`" not in (ROOT / "docs/models.md").read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
