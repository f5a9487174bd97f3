"""Writes api.md from the docstrings. Run it with `make api`.

Griffe reads the source without importing it, and parses the Google-style sections.
"""

import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import griffe

PAGE = Path(__file__).with_name("api.md")
PACKAGES = ("fxpdecoder", "floatref", "hdl", "cosim")
PUBLIC_MODULES = ("fxpdecoder", "fxpdecoder.rules", "floatref", "hdl", "cosim.kit")
# What a public class inherits from one of these is for the back ends alone.
_INTERNAL_BASES = {"Step"}
# So are these members.
_INTERNAL_MEMBERS = {"FixedPoint": {"controls", "levels", "largest_controls", "largest_size"}}
_WIDTH = 110
_OPENING = """\
# Python API

<!-- `make api` writes this page from the docstrings. Edit those. -->

The names under each module are public, and so are the attributes of
[what they return](#returned-classes). Other modules may move. [Commands](commands.md) gives the
function behind each command. The examples with `>>>` run as tests, each in an empty folder, after:

```pycon
>>> import fxpdecoder as fxp
>>> import numpy as np
```"""
_RETURNED = "Functions return these classes, or hold them in what they return. You need not import them."

Documented = griffe.Function | griffe.Class


@cache
def _modules() -> griffe.ModulesCollection:
    loader = griffe.GriffeLoader(
        search_paths=[PAGE.parents[1]],
        docstring_parser="google",
        docstring_options={"warnings": False, "returns_multiple_items": False, "returns_named_value": False},
        allow_inspection=False,
    )
    for package in PACKAGES:
        loader.load(package)
    return loader.modules_collection


def _definition(path: str) -> Any:
    found = _modules()[path]
    return found.final_target if found.is_alias else found


def public_names() -> dict[str, Documented]:
    """Return what each module's `__all__` lists, by the path under which a user imports it."""
    paths = [f"{module}.{name}" for module in PUBLIC_MODULES for name in _modules()[module].exports]
    return {path: _definition(path) for path in paths}


def returned_classes() -> dict[str, griffe.Class]:
    """Return the other classes that a user meets: in a result, or in a field of such a class."""
    public = list(public_names().values())
    known = {each.path for each in public}
    waiting = [each.returns for each in public if each.is_function]
    returned = {}
    while waiting:
        for found in _classes_in(waiting.pop()):
            if found.path not in known:
                known.add(found.path)
                returned[found.path] = found
                waiting += [each.annotation for each in attributes_of(found)]
    return dict(sorted(returned.items(), key=lambda item: item[1].name))


def _classes_in(annotation: griffe.Expr | str | None) -> Iterator[griffe.Class]:
    for part in annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else ():
        if isinstance(part, griffe.ExprName) and part.canonical_path.partition(".")[0] in PACKAGES:
            found = _definition(part.canonical_path)
            if found.is_class:
                yield found
            elif found.is_attribute:  # An alias of a type.
                yield from _classes_in(found.value)


def _has_internal_base(item: Documented) -> bool:
    return item.is_class and any(str(base) in _INTERNAL_BASES for base in item.bases)


def _members_of(owner: griffe.Class) -> list[Any]:
    """Inherited members come first, as among the fields of a dataclass."""
    members = ({} if _has_internal_base(owner) else owner.inherited_members) | owner.members
    internal = _INTERNAL_MEMBERS.get(owner.name, ())
    return [each for name, each in members.items() if not name.startswith("_") and name not in internal]


def is_field(attribute: griffe.Attribute) -> bool:
    """Whether the attribute is declared in the body of its class, and not only assigned in `__init__`."""
    source = attribute.final_target.source if attribute.is_alias else attribute.source
    return source.startswith(f"{attribute.name}:")


def attributes_of(owner: griffe.Class) -> list[griffe.Attribute]:
    """Return the fields, and the properties and other attributes that have a docstring."""
    return [each for each in _members_of(owner) if each.is_attribute and (each.docstring or is_field(each))]


def methods_of(owner: griffe.Class) -> list[griffe.Function]:
    """Return the class's own methods that have a docstring."""
    return [each for each in _members_of(owner) if each.is_function and each.docstring and not each.inherited]


def parameters_of(item: Documented) -> list[griffe.Parameter]:
    """Return what a caller passes."""
    if _has_internal_base(item):
        return []
    return [each for each in item.parameters if each.name not in ("self", "cls", "_")]


def page() -> str:
    """Return the whole text of api.md."""
    groups: dict[str, list[Documented]] = {f"`{module}`": [] for module in PUBLIC_MODULES}
    for path, item in public_names().items():
        groups[f"`{path.rpartition('.')[0]}`"].append(item)
    groups["Returned classes"] = list(returned_classes().values())
    return "\n\n".join([_OPENING, *_Page(groups).blocks()]) + "\n"


class _Page:
    def __init__(self, groups: dict[str, list[Documented]]) -> None:
        self._groups = groups
        items = [item for group in groups.values() for item in group]
        names = [item.name.lower() for item in items]
        # A git host numbers the anchors of headings that differ in case alone, or not at all.
        self._anchors = {
            item.path: name + (f"-{earlier}" if (earlier := names[:index].count(name)) else "")
            for index, (item, name) in enumerate(zip(items, names, strict=True))
        }

    def blocks(self) -> Iterator[str]:
        index = [[title, ", ".join(map(self._link, group))] for title, group in self._groups.items()]
        yield _table(["Module", "Names"], index)
        for title, group in self._groups.items():
            module = title.strip("`")
            is_public = module in PUBLIC_MODULES
            yield f"## {title}"
            yield _prose(_modules()[module].docstring.value).partition("\n\n")[0] if is_public else _RETURNED
            for item in group:
                yield f"### `{item.name}`"
                if is_public and (item.is_function or parameters_of(item)):
                    yield _signature(item)
                yield from self._sections(item)
                if item.is_class:
                    yield from self._members(item, with_factories=is_public)

    def _members(self, owner: griffe.Class, with_factories: bool) -> Iterator[str]:
        sections = owner.docstring.parsed if owner.docstring else ()
        listed = [
            each for section in sections if section.kind.value == "attributes" for each in section.value
        ]
        rows = {each.name: [self._type(each.annotation), each.description] for each in listed}
        for each in attributes_of(owner):
            if each.docstring:
                rows[each.name] = [self._type(each.annotation), each.docstring.value]
        if rows:
            yield _table(
                ["Attribute", "Type", "Meaning"], [[f"`{name}`", *row] for name, row in rows.items()]
            )
        for method in methods_of(owner):
            if with_factories or "classmethod" not in method.labels:
                yield f"**`{owner.name}.{method.name}({', '.join(_arguments(method, typed=False))})`**"
                yield from self._sections(method)

    def _sections(self, item: Documented) -> Iterator[str]:
        for section in item.docstring.parsed if item.docstring else ():
            match section.kind.value:
                case "text":
                    yield _prose(section.value)
                case "attributes":
                    pass  # They join the fields, in `_members`.
                case "parameters":
                    rows = [[f"`{each.name}`", each.description] for each in section.value]
                    yield _table(["Parameter", "Meaning"], rows)
                case "returns" | "yields" as kind:
                    text = " ".join(each.description for each in section.value)
                    yield f"**{kind.capitalize()}** {self._type(item.returns)}. {_prose(text)}"
                case "raises":
                    for each in section.value:
                        yield f"**Raises** `{each.annotation}`. {_prose(each.description)}"
                case "admonition" if ">>> " in section.value.contents:
                    yield _example(section.value.contents)
                case "admonition" if "::\n" in section.value.contents:
                    introduction, _, code = section.value.contents.partition("::\n")
                    yield f"{_prose(introduction)}:\n\n```py\n{textwrap.dedent(code).strip()}\n```"
                case "admonition":
                    yield f"**{section.title}.** {_prose(section.value.contents)}"
                case other:
                    raise ValueError(f"{item.path} has a section that this page cannot show: {other}")

    def _link(self, item: Documented) -> str:
        return f"[`{item.name}`](#{self._anchors[item.path]})"

    def _type(self, annotation: griffe.Expr | str | None) -> str:
        if annotation is None:
            return ""
        described = [each for each in _classes_in(annotation) if each.path in self._anchors]
        if len(described) == 1:
            return f"[`{annotation}`](#{self._anchors[described[0].path]})"
        return f"`{annotation}`"


def _arguments(item: Documented, typed: bool) -> Iterator[str]:
    takes_positions = True
    for each in parameters_of(item):
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(each.kind.value, "")
        if takes_positions and each.kind.value == "keyword-only":
            yield "*"
        takes_positions &= each.kind.value != "keyword-only" and not stars
        text = stars + each.name
        has_type = typed and each.annotation is not None
        if has_type:
            text += f": {each.annotation}"
        if each.default is not None and not stars:
            text += f"{' = ' if has_type else '='}{_value_of(each.default)}"
        yield text


def _value_of(default: griffe.Expr | str) -> griffe.Expr | str:
    """A reader is better served by a constant's value than by its name."""
    if isinstance(default, griffe.ExprName) and default.canonical_path.partition(".")[0] in PACKAGES:
        found = _definition(default.canonical_path)
        return found.value if found.is_attribute else default
    return default


def _signature(item: Documented) -> str:
    arguments = list(_arguments(item, typed=True))
    ending = f") -> {item.returns}" if item.is_function else ")"
    text = f"{item.name}({', '.join(arguments)}{ending}"
    if len(text) > _WIDTH:
        text = f"{item.name}(\n" + "".join(f"    {each},\n" for each in arguments) + ending
    return f"```text\n{text}\n```"


def _example(text: str) -> str:
    introduction, prompt, code = text.partition(">>> ")
    return f"{_prose(introduction)}\n\n```pycon\n{prompt}{code}\n```".lstrip()


def _prose(text: str) -> str:
    """Turn the name of a page of the manual into a link."""
    return re.sub(r"\bdocs/([\w-]+\.md)", r"[\1](\1)", text.strip())


def _table(headings: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(" ".join(_prose(cell).split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
