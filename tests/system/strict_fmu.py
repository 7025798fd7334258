"""Packs the FMU of strict_fmus/, which aborts on any call that its version of FMI forbids."""
import platform
import re
import xml.etree.ElementTree as Xml
import zipfile

from fmu_builder import add
from harness import BUILD, ROOT

SOURCES = ROOT / "tests/system/strict_fmus"
_NAMES = re.search(r"enum Name \{(.*?)\}", (SOURCES / "strict.h").read_text(), re.S)
REFERENCES = {name.lower(): i for i, name in enumerate(re.findall(r"\w+", _NAMES[1]))}
ME, CS = "model_exchange", "co_simulation"
FLAVOURS = [(1, CS), (2, ME), (2, CS), (3, ME), (3, CS)]

# The type, the causality, the variability and the start value.
VARIABLES = {
    "time": ("Real", "independent", "continuous", None),
    "u": ("Real", "input", "continuous", 0), "gain": ("Integer", "input", "discrete", 1),
    "x": ("Real", "output", "continuous", 0), "y": ("Real", "output", "continuous", None),
    "rate": ("Real", "local", "continuous", None),
    "ticks": ("Integer", "output", "discrete", None),
    "crossings": ("Integer", "output", "discrete", None),
    "tau": ("Real", "parameter", "fixed", 1), "direct": ("Real", "parameter", "fixed", 0),
    "period": ("Real", "parameter", "fixed", 0), "level": ("Real", "parameter", "fixed", 1e9),
    "steady": ("Boolean", "parameter", "fixed", "false"),
    "forgets": ("Real", "parameter", "fixed", 0)}
OUTPUTS = [name for name, row in VARIABLES.items() if row[1] == "output"]


def add_variables(root, version, units, feeds_through):
    listed = add(root, "ModelVariables")
    for name, (kind, causality, variability, start) in VARIABLES.items():
        if version == 1 and causality not in ("input", "output"):
            causality, variability = "internal", variability.replace("fixed", "parameter")
        outer = dict(name=name, valueReference=REFERENCES[name], causality=causality,
                     variability=variability)
        inner = {key: value for key, value in dict(start=start, unit=units.get(name)).items()
                 if value is not None}
        if version == 3:
            add(listed, {"Real": "Float64", "Integer": "Int32"}.get(kind, kind), **outer, **inner)
            continue
        node = add(listed, "ScalarVariable", **outer)
        add(node, kind, **inner)
        if version == 1 and causality == "output" and not (name == "y" and feeds_through):
            add(node, "DirectDependency")
    if version == 1:
        add(add(listed, "ScalarVariable", name="minus_x", valueReference=REFERENCES["x"],
                alias="negatedAlias"), "Real", start=0)


def add_structure(root, version, feeds_through):
    structure = add(root, "ModelStructure")
    outputs = add(structure, "Outputs") if version == 2 else structure
    key = {name: reference + (version == 2) for name, reference in REFERENCES.items()}
    for name in OUTPUTS:
        known = key["u"] if name == "y" and feeds_through else ""
        add(outputs, "Unknown" if version == 2 else "Output", dependencies=known,
            **{"index" if version == 2 else "valueReference": key[name]})
    if version == 2:
        add(add(structure, "Derivatives"), "Unknown", index=key["rate"])
    initial = add(structure, "InitialUnknowns") if version == 2 else structure
    for name in ("x", "y"):
        add(initial, "Unknown" if version == 2 else "InitialUnknown",
            **{"index" if version == 2 else "valueReference": key[name]})


def describe(version, mode=None, saves_state=True, fixed_step=False, event_mode=True,
             interpolates=False, feeds_through=False, experiment=None, units=None, bases=None,
             claims_saved_state=False, starts_late=False):
    """`units` are by variable, and `bases` gives each unit's BaseUnit."""
    saves_state = saves_state and version > 1
    token = "strict" + " saves_state" * saves_state + " fixed_step" * fixed_step
    token += " starts_late" * starts_late
    root = Xml.Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName="Strict",
                       numberOfEventIndicators="1")
    root.set("instantiationToken" if version == 3 else "guid", token)
    can = {"canHandleVariableCommunicationStepSize": not fixed_step,
           "canInterpolateInputs": interpolates, "hasEventMode": event_mode,
           f"canGetAndSetFMU{'S' if version == 3 else 's'}tate": saves_state or claims_saved_state}
    can = {name: str(value).lower() for name, value in can.items()}
    if version > 1 and mode != CS:
        add(root, "ModelExchange", modelIdentifier="strict", needsCompletedIntegratorStep="true")
    if version > 1 and mode != ME:
        add(root, "CoSimulation", modelIdentifier="strict", **can)
    definitions = add(root, "UnitDefinitions")
    for name, base in (bases or {}).items():
        add(add(definitions, "Unit", name=name), "BaseUnit", **base)
    add(root, "DefaultExperiment", **(experiment or {}))
    add_variables(root, version, units or {}, feeds_through)
    if version == 1:
        root.set("modelIdentifier", "strict")
        add(add(add(root, "Implementation"), "CoSimulation_StandAlone"), "Capabilities", **can)
    else:
        add_structure(root, version, feeds_through)
    Xml.indent(root)
    return Xml.tostring(root, encoding="unicode")


def pack(path, version=3, mode=None, files=None, **options):
    """`files` adds entries to the archive or replaces them; None as content leaves one out."""
    machine = platform.machine()
    folder = "linux64" if version < 3 and machine == "x86_64" else f"{machine}-linux"
    entries = {"modelDescription.xml": describe(version, mode, **options),
               "binary": (BUILD / "lib" / "libstrict_fmus.so").read_bytes(), **(files or {})}
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            if content is not None:
                archive.writestr(f"binaries/{folder}/strict.so" if name == "binary" else name,
                                 content)
    return path
