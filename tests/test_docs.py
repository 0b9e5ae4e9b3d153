"""The manual's examples run, and its links lead somewhere.

Each page's `sh` and `python` blocks run in order, in an empty folder. A command must exit with 0,
unless its line ends in a comment such as `# exits 1`. What needs a user's own files or hardware
goes in a `text` block, or in a block under a line `<!-- not run: the reason -->`.
"""

import pkgutil
import re
import runpy
import shlex
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest

from emulator.cli import commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```$", re.M)
#: A line with its continuations and its here-document.
COMMAND = re.compile(r"^.*<<-?'?(\w+)'?.*\n(?s:.*?)^\1$|^(?:.*\\\n)*.+", re.M)
#: These install the project, or change the computer.
SET_UP = re.compile(r"(make|git|pip|sudo)\b|((source|\.) )?\.venv/")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples(page):
    blocks = FENCED.findall(page.read_text("utf-8"))
    return [(kind, code) for skip, kind, code in blocks if kind in ("sh", "python") and not skip]


def run_shell(code, cli):
    for command in (match[0] for match in COMMAND.finditer(code)):
        if SET_UP.match(command):
            continue
        if command.startswith("wave-emulator "):
            status, _, errors = cli(*shlex.split(command.replace("\\\n", " "), comments=True)[1:])
        else:
            done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, timeout=60)
            status, errors = done.returncode, done.stderr
        stated = re.search(r"#.*\bexits (\d+)", command)
        assert status == (int(stated[1]) if stated else 0), f"{command}\n{errors}"


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run_from_an_empty_folder(page, cli, tmp_path_factory):
    for kind, code in examples(page):
        if kind == "sh":
            run_shell(code, cli)
        else:
            script = tmp_path_factory.mktemp("script") / "example.py"
            script.write_text(code, "utf-8")
            runpy.run_path(str(script), run_name="__main__")


def test_a_failing_example_is_noticed(cli):
    run_shell("cat > a <<'END'\nfalse\nEND\nwave-emulator sea \\\n  nowhere  # exits 2\n", cli)
    assert Path("a").read_text() == "false\n"
    for code in ("wave-emulator sea nowhere\n", "true\nfalse\n"):
        with pytest.raises(AssertionError):
            run_shell(code, cli)


@each_page
def test_blocks_of_commands_are_marked_sh_or_text(page):
    for _, kind, code in FENCED.findall(page.read_text("utf-8")):
        assert kind in ("sh", "text") or not re.search(r"^(\$ )?wave-emulator ", code, re.M), code


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_and_images_resolve(page):
    broken = []
    for found in re.findall(r'\]\(([^)\s]+)\)|\b(?:src|href)="([^"]+)"', prose(page)):
        link = "".join(found)
        if re.match(r"\w+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_names_every_command_and_every_page():
    readme = PAGES[0].read_text("utf-8")
    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]
    assert not [name for name in names if not re.search(rf"(`|wave-emulator ){name}[`\s]", readme)]
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme]
