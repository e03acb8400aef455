"""Writes the reference pages that come from the code: the scenario's keys, the limits and the Python interface."""

import inspect
import json
import re
import sys
import textwrap
from pathlib import Path
from typing import Any

import tvws
from tvws.core import limits
from tvws.scenario.fields import Parameter, parameters
from tvws.scenario.tables import LAYOUTS, MODELS, REPEATED

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARK = "<!-- Everything below is written by `make docs`. -->\n"


def _key(parameter: Parameter) -> str:
    unset = parameter.required or parameter.default in (None, {})
    key = f"`{parameter.name}`" if unset else f"`{parameter.name} = {json.dumps(parameter.default)}`"
    allowed = parameter.allowed.removeprefix("a number from ").replace("a whole number from", "whole,")
    allowed = "required" if parameter.required else allowed.replace('" or "', '", "')
    repeats = all(word in f"{parameter.name} {parameter.help}".lower() for word in parameter.title.lower().split())
    meaning = parameter.help if repeats else f"{parameter.title}. {parameter.help}"
    return f"| {key} | {allowed} | {meaning} |\n"


def scenario_tables() -> str:
    headings = {f'`[layout]` with `kind = "{kind}"`': model for kind, model in LAYOUTS.items()}
    names = ["devices", *(name for name in MODELS if name != "devices")]
    sections = headings | {f"`[[{name}]]`" if name in REPEATED else f"`[{name}]`": MODELS[name] for name in names}
    text = ""
    for heading, model in sections.items():
        text += f"\n## {heading}\n\n{model.__doc__}\n\n| key and default | allowed | meaning |\n| --- | --- | --- |\n"
        text += "".join(_key(parameter) for parameter in parameters(model).values() if parameter.name != "kind")
    return text


def _amount(name: str) -> str:
    value, ending = getattr(limits, name), name.rpartition("_")[2]
    if ending == "BYTES":
        mib = value / limits.MIB
        return f"{mib:g} MiB" if mib < 1024 else f"{mib / 1024:g} GiB"
    return f"{value:,}" + {"KM": " km", "S": " s"}.get(ending, "")


def limit_tables() -> str:
    """A comment on a line of its own heads a table, and one after a constant says what that limits."""
    text = ""
    for line in Path(limits.__file__).read_text(encoding="utf-8").splitlines():
        code, _, comment = line.partition("# ")
        if comment and not code:
            text += f"\n## {comment}\n\n| limit | of |\n| --- | --- |\n"
        elif comment:
            text += f"| {_amount(code.split()[0])} | {comment} |\n"
    return text


def public_objects() -> dict[str, Any]:
    """The functions and classes of `tvws.__all__`, by name."""
    return {name: getattr(tvws, name) for name in sorted(tvws.__all__, key=str.lower) if name != "__version__"}


def sections(thing: Any) -> dict[str, str]:
    """The sections of a NumPy-style docstring by their titles. The text before the first has the title ""."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return {title: text.strip("\n") for title, text in zip(["", *parts[1::2]], parts[::2], strict=True)}


def entries(section: str) -> list[tuple[str, str, str]]:
    """The names, the type and the description of each entry of a section such as Parameters."""
    found = (entry.partition("\n") for entry in re.split(r"\n+(?=\S)", section) if entry)
    return [(head.partition(" : ")[0], head.partition(" : ")[2], " ".join(text.split())) for head, _, text in found]


def methods(kind: type) -> dict[str, Any]:
    """The public methods of a class, which are those that its own docstring names."""
    named = re.findall(r"(?:`|^)(?:\w+\.)?([a-z]\w*)", inspect.cleandoc(kind.__doc__ or ""), re.MULTILINE)
    found = {name: getattr(kind, name) for name in named if name in vars(kind)}
    return {name: member for name, member in found.items() if inspect.isfunction(member) or inspect.ismethod(member)}


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    text = f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return "```text\n" + textwrap.fill(text, 100, subsequent_indent="    ") + "\n```"


def _section(title: str, text: str) -> str:
    if title in ("Parameters", "Attributes", "Methods", "Returns", "Yields", "Raises"):
        rows = (f"- `{names}`{f' ({kind})' * bool(kind)}: {meaning}" for names, kind, meaning in entries(text))
        text = "\n".join(rows)
    elif title == "Examples":
        text = re.sub(r"(?m)^>>> .*(?:\n.+)*", lambda example: f"```pycon\n{example[0]}\n```", text)
    return f"**{title}**\n\n{text}" if title else text


def _entry(heading: str, thing: Any, call: str) -> str:
    parts = [heading, *([] if inspect.isclass(thing) else [_call(call, thing)])]
    parts += [_section(title, text) for title, text in sections(thing).items()]
    return "\n" + "\n\n".join(parts) + "\n"


def _result_classes(functions: list[Any]) -> dict[str, type]:
    """The classes that public functions return and that document their attributes, though they have no public name."""
    found = {}
    for function in functions:
        kind = inspect.signature(function).return_annotation
        kind = getattr(sys.modules[function.__module__], kind, None) if isinstance(kind, str) else kind
        if inspect.isclass(kind) and kind.__module__.startswith("tvws.") and "Attributes" in sections(kind):
            found[kind.__name__] = kind
    return found


def python_interface() -> str:
    public = public_objects()
    functions = {name: thing for name, thing in public.items() if not inspect.isclass(thing)}
    errors = {name: thing for name, thing in public.items() if name not in functions and issubclass(thing, Exception)}
    classes = {name: thing for name, thing in public.items() if name not in functions | errors}
    text = "\n## Functions\n" + "".join(_entry(f"### {name}", one, f"tvws.{name}") for name, one in functions.items())
    text += "\n## Classes\n"
    for name, kind in (classes | _result_classes(list(functions.values()))).items():
        text += _entry(f"### {name}", kind, name)
        text += "".join(_entry(f"#### {name}.{own}", one, f"{name}.{own}") for own, one in methods(kind).items())
    return text + "\n## Errors\n" + "".join(_entry(f"### {name}", kind, name) for name, kind in errors.items())


PAGES = {DOCS / "scenario.md": scenario_tables, DOCS / "limits.md": limit_tables, DOCS / "api.md": python_interface}


def current(page: Path) -> str:
    return page.read_text(encoding="utf-8").partition(MARK)[0] + MARK + PAGES[page]()


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(current(path), encoding="utf-8")
