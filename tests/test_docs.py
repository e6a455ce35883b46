"""Run the examples of the README and of each docs page, top to bottom, in an empty folder.

A `python` block runs, as a doctest if it has prompts. In a `console` block each `$` line runs, and must
print the lines after it, if there are any. A block with title="NAME" is written to that file.
The README's commands start as a user's do; those of other pages are forked from a process that is warm.
"""

import doctest
import inspect
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import patrol_models as pm
from patrol_models.cli.app import patrol

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# Words and quotes in which a shell would expand nothing.
PLAIN_COMMAND = re.compile(r"""patrol (?:[\w ./,:=%+@-]|"[^"$`\\]*"|'[^']*')*""")
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return page.read_text(encoding="utf-8")


def start(command, **how):
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    return subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", env=environment, **how)


def in_shell(command):
    prelude = f'patrol() {{ {shlex.quote(sys.executable)} -m patrol_models "$@"; }}; '
    with start(prelude + command, shell=True, stderr=subprocess.STDOUT) as shell:
        output, _ = shell.communicate()
    return shell.returncode, output


@pytest.fixture(scope="module")
def forked(tmp_path_factory):
    """Like ``in_shell``, but spares a plain ``patrol`` command the start of Python, Pyomo and numba."""
    output = tmp_path_factory.mktemp("console") / "output"
    with start([sys.executable, ROOT / "tests/support/forking_server.py"], stdin=subprocess.PIPE) as server:

        def run(command):
            joined = command.replace("\\\n", "")
            if not PLAIN_COMMAND.fullmatch(joined):
                return in_shell(command)
            request = [os.getcwd(), str(output), *shlex.split(joined)[1:]]
            print(json.dumps(request), file=server.stdin, flush=True)
            return int(server.stdout.readline()), output.read_text(encoding="utf-8")

        yield run


def run_console(block, run):
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        code, output = run(command)
        assert code == 0 or "error:" in expected, f"$ {command}\n{output}"
        if expected.strip():
            assert doctest.OutputChecker().check_output(expected, output, LOOSELY), f"$ {command}\n{output}"


@pytest.mark.skipif(os.name != "posix", reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|console)", text_of(page))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch, forked):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, title, block in BLOCK.findall(text_of(page)):
        if title:
            Path(title).write_text(block, encoding="utf-8")
        elif language == "console":
            # macOS's system libraries are not safe to use after a fork.
            run_console(block, in_shell if page == PAGES[0] or sys.platform == "darwin" else forked)
        elif language == "python" and ">>>" in block:
            example = doctest.DocTestParser().get_doctest(block, namespace, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=LOOSELY).run(example, clear_globs=False).failed
            namespace = example.globs
        elif language == "python":
            exec(block, namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_page_public_name_command_and_solve_flag_is_documented():
    assert [
        page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text_of(PAGES[0])
    ] == []
    api, commands = text_of(ROOT / "docs/reference/api.md"), text_of(ROOT / "docs/reference/commands.md")
    assert [name for name in pm.__all__ if not re.search(rf"\b{name}\b", api)] == []
    assert [name for name in patrol.list_commands(None) if f"`{name}" not in commands] == []
    flags = [(flag.secondary_opts or flag.opts)[0] for flag in patrol.get_command(None, "solve").params[1:]]
    assert [flag for flag in flags if flag not in commands] == []


FUNCTIONS = {name: thing for name in pm.__all__ if inspect.isfunction(thing := getattr(pm, name))}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_reference_has_each_true_signature(name):
    typed = inspect.signature(FUNCTIONS[name])
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in typed.parameters.values()])
    assert f"`{name}{bare}`" in text_of(ROOT / "docs/reference/api.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_calls_in_prose_name_their_arguments_rightly(page):
    for name, arguments in re.findall(rf"`({'|'.join(FUNCTIONS)})\(([^`]*)\)`", text_of(page)):
        leading = [word for word in arguments.partition("*")[0].split(", ") if word.isidentifier()]
        assert leading == list(inspect.signature(FUNCTIONS[name]).parameters)[: len(leading)], name


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", text_of(PAGES[0]), re.MULTILINE)
    assert command in text_of(ROOT / ".ci/run")
