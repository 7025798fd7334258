"""The tree keeps to the architecture that docs/architecture.md describes."""
import re
from collections import defaultdict

from harness import ROOT

USES = {
    "base": [],
    "model": ["base"],
    "formal": ["model"],
    "interfaces": ["formal"],
    "bus": ["interfaces"],
    "discrete": ["interfaces"],
    "continuous": ["interfaces"],
    "sdk": ["bus"],
    "engine": ["sdk", "discrete", "continuous"],
    "cli": ["engine"],
}


def may_use(folder):
    return {folder}.union(*map(may_use, USES[folder]))


def sources():
    return [path for folder in USES for path in (ROOT / folder).rglob("*.[ch]pp")]


def test_a_folder_includes_only_those_it_may_use():
    wrong = []
    for path in sources():
        used = set(re.findall(r'^#include ["<](\w+)/', path.read_text(), re.M)) & set(USES)
        wrong += [(str(path), other) for other in used - may_use(path.relative_to(ROOT).parts[0])]
    assert wrong == []


def test_no_two_types_have_one_name():
    """The linker would merge their inline functions, and say nothing."""
    places = defaultdict(list)
    for path in sources():
        spaces = []
        for line in path.read_text().splitlines():
            if opened := re.fullmatch(r"namespace ([\w:]*) ?\{", line):
                spaces.append(opened[1])
            elif line.startswith("}  // namespace"):
                spaces.pop()
            elif defined := re.match(r"(?:class|struct) (\w+)(?: final)?(?: :.*| \{.*)$", line):
                if "" not in spaces:
                    places["::".join(spaces + [defined[1]])].append(path.name)
    assert len(places) > 100
    assert {name: files for name, files in places.items() if len(files) > 1} == {}
