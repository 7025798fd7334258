"""What the manual names exists: pages, headings, files, commands, flags and variables."""
import functools
import re
import subprocess

import pytest

import manual
from harness import BUILD, ROOT, TANDEM

each_page = pytest.mark.parametrize("page", manual.PAGES)
FOLDERS = ("base bus cli cmake continuous discrete docker docs engine examples formal interfaces "
           "model sdk tests .ci")
# The pages also name these, which a command makes or which lie in its output.
MADE_BY_A_COMMAND = {"docker/results/", "model/"}
OTHER_PROGRAMS_FLAGS = {"--exit-code-from", "--repeats"}


@functools.cache
def help_of(*words):
    done = subprocess.run([TANDEM, *words, "--help"], capture_output=True, text=True)
    return done.stdout


def flags_in(text):
    return set(re.findall(r"(?<![\w<-])--?[a-z][\w-]*", text))


def subcommands():
    return re.findall(r"^  (\w+)  ", help_of().split("Subcommands:")[1], re.M)


def command_lines(page):
    """Those in blocks, also where they are not run, and those in the text."""
    return manual.code_spans(page) + [
        command.line for snippet in manual.snippets(page) if snippet.language in ("sh", "console")
        for command in manual.commands(snippet)]


@each_page
def test_links_lead_to_files_and_headings(page):
    for path, anchor in manual.links(page):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        assert not anchor or anchor in manual.anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = {path for path, _ in manual.links("README.md")}
    assert {page for page in manual.PAGES if page.startswith("docs/")} - listed == set()


@each_page
def test_named_files_exist(page):
    for line in command_lines(page):
        for path in re.findall(r"(?:^|(?<= ))[\w.]+/[\w./-]*", line):
            first, _, rest = path.partition("/")
            is_pattern = re.search(r"NAME|VERSION|\.\.\.", path)
            if first in [*FOLDERS.split(), "build"] and not is_pattern:
                place = BUILD / rest if first == "build" else ROOT / path
                assert place.exists() or path in MADE_BY_A_COMMAND, path


@each_page
def test_commands_and_their_flags_are_those_of_the_help(page):
    for line in command_lines(page):
        line = re.sub(r"""\s#.*|'[^']*'|"[^"]*\"""", "", line)
        for part in re.split(r" -- |&&| \| ", line):
            words = part.split()
            if len(words) > 1 and words[0] in ("tandem", "build/bin/tandem"):
                assert words[1] in subcommands() + ["--help", "--version"], line
                assert flags_in(part) <= flags_in(help_of(words[1]) + " --help --version"), line
            elif words and words[0] in subcommands() and "=$" not in part:  # not the shell's export
                assert flags_in(part) <= flags_in(help_of(words[0])), line
            elif len(words) > 1 and words[0] == "./dev":
                assert f"\n  {words[1]} " in subprocess.check_output([ROOT / "dev", "help"],
                                                                     text=True), line
            elif words and re.match("--[a-z]", words[0]):
                known = flags_in(" ".join([help_of(), *map(help_of, subcommands())]))
                assert flags_in(words[0]) <= known | OTHER_PROGRAMS_FLAGS, line
            elif words and words[0].startswith("docker/") and len(words) > 1:
                assert flags_in(part) <= flags_in((ROOT / words[0]).read_text()), line


def test_named_variables_and_c_functions_are_in_the_code():
    pattern = r"\b(?:TANDEM|tandem)_\w+"
    code = [path for folder in set(FOLDERS.split()) - {"docs"}
            for path in (ROOT / folder).rglob("*")
            if path.is_file() and path.suffix not in (".md", ".pyc")]
    known = {name for path in [*code, ROOT / "dev", ROOT / "CMakeLists.txt"]
             for name in re.findall(pattern, path.read_text(errors="replace"))}
    named = {name for page in manual.PAGES for span in manual.code_spans(page)
             for name in re.findall(pattern, span) if "VERSION" not in name}
    assert len(named) > 20 and named - known == set()
