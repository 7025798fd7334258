"""Takes the manual's pages apart: their snippets, commands, code spans, links and headings."""
import re
import textwrap
from dataclasses import dataclass, field

from harness import ROOT

PAGES = [str(path.relative_to(ROOT)) for pattern in ("README.md", "docs/*.md", "examples/*/*.md")
         for path in sorted(ROOT.glob(pattern))]
BLOCK = re.compile(r"^(?P<indent> *)```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^ *```$"
                   r"|(?<=\n\n)(?P<indented>(?: {4}.*\n)+)", re.M)
VERDICT = re.compile(r"(satisfied|violated|inconclusive) ")


@dataclass
class Snippet:
    language: str  # an indented block is "sh"; one of commands after "$ " is "console"
    text: str


@dataclass
class Command:
    line: str
    shown: list = field(default_factory=list)  # the lines of output that the page gives

    @property
    def status(self):
        """The one that its comment names, or else that the shown output implies."""
        named = re.search(r"#.*\bstatus (\d)", self.line)
        is_violated = any(line.startswith(("violated ", "failed ")) for line in self.shown)
        return int(named[1]) if named else int(is_violated)

    def missing_from(self, output):
        """The first shown line that starts no line of the output, in order; "..." is any text."""
        lines = iter(output.splitlines())
        for line in self.shown:
            pattern = ".*".join(map(re.escape, line.split("...")))
            if line.strip() != "..." and not any(re.match(pattern, printed) for printed in lines):
                return line
        return None


def snippets(page):
    """A block of verdicts that follows a block of commands is the output of the last of them."""
    found = []
    for block in BLOCK.finditer((ROOT / page).read_text()):
        text = textwrap.dedent(block["fenced"] or block["indented"])
        language = "console" if text.startswith("$ ") else "sh" if block["indented"] else \
            block["language"]
        if VERDICT.match(text) and found and found[-1].language == "sh":
            found[-1] = Snippet("console", textwrap.indent(found[-1].text, "$ ") + text)
        else:
            found.append(Snippet(language, text))
    return found


def commands(snippet):
    found = []
    for line in re.sub(r"\\\n\s*", "", snippet.text).splitlines():
        if snippet.language == "console" and not line.startswith("$ "):
            found[-1].shown.append(line)
        elif line.strip() and not line.startswith("#"):
            found.append(Command(line.removeprefix("$ ")))
    return found


def prose(page):
    return BLOCK.sub("", (ROOT / page).read_text())


def code_spans(page):
    return [" ".join(span.replace("\\|", "|").split())
            for span in re.findall(r"`([^`]+)`", prose(page))]


def links(page):
    """The (path, anchor) of each link that stays within the repository."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]+`", "", prose(page)))


def anchors(page):
    """As GitHub makes them of the headings."""
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}
