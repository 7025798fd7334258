"""Writes the XML files of SSP from short descriptions."""
import zipfile
from xml.sax.saxutils import quoteattr

NAMESPACES = " ".join(f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
                      for prefix, name in dict(ssd="Description", ssc="Common",
                                               ssv="ParameterValues",
                                               ssm="ParameterMapping").items())


def tag(element, *content, **attributes):
    written = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{element}{written}>{''.join(content)}</{element}>\n"


def rooted(text):
    return text.replace(" ", f" {NAMESPACES} ", 1)


def units(element, definitions):
    return tag(element, *(tag("ssc:Unit", tag("ssc:BaseUnit", **base), name=name)
                          for name, base in (definitions or {}).items()))


def parameter_set(values, definitions=None):
    """A value is a number, or its type's element."""
    return rooted(tag("ssv:ParameterSet", tag("ssv:Parameters", *(
        tag("ssv:Parameter", value if isinstance(value, str) else tag("ssv:Real", value=value),
            name=name) for name, value in values.items())),
        units("ssv:Units", definitions), version="1.0", name="set"))


def binding(values=None, mapping="", definitions=None, **attributes):
    inline = tag("ssd:ParameterValues", parameter_set(values, definitions)) if values else ""
    return tag("ssd:ParameterBinding", inline, mapping, **attributes)


def connector(name, kind, **typed):
    return tag("ssd:Connector", tag("ssc:Real", **typed), name=name, kind=kind)


def linear(factor, offset=0):
    return tag("ssc:LinearTransformation", factor=factor, offset=offset)


def connection(start, end, *content, **attributes):
    """An end is "element.connector", or a connector of the system itself."""
    for side, text in dict(start=start, end=end).items():
        element, _, attributes[side + "Connector"] = text.rpartition(".")
        if element:
            attributes[side + "Element"] = element
    return tag("ssd:Connection", *content, **attributes)


def component(name, *bindings, source="resources/strict.fmu", connectors=(), **attributes):
    return tag("ssd:Component", tag("ssd:Connectors", *connectors),
               tag("ssd:ParameterBindings", *bindings), name=name, source=source, **attributes)


def system(name, elements, connections=(), bindings=(), connectors=(), **attributes):
    return tag("ssd:System", tag("ssd:Connectors", *connectors),
               tag("ssd:ParameterBindings", *bindings), tag("ssd:Elements", *elements),
               tag("ssd:Connections", *connections), name=name, **attributes)


def description(root, definitions=None, version="1.0", annotations="", **experiment):
    return rooted(tag("ssd:SystemStructureDescription", root, units("ssd:Units", definitions),
                      tag("ssd:DefaultExperiment", annotations, **(experiment or {"stopTime": 1})),
                      version=version, name="test"))


def package(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path
