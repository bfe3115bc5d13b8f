"""The public names and signatures, which are a promise for ever.

A line of surface.txt may be added, or gain an optional keyword. None may be removed or changed.
"""

import inspect
import re
import tomllib
from pathlib import Path

import pytest

import hubplan

HERE = Path(__file__).parent
TWINS = {"Client": hubplan.AsyncClient, "Catalogs": hubplan.AsyncCatalogs}


def signature(function):
    """Give names, kinds and defaults. How Python prints annotations varies with its version."""
    found = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return str(inspect.Signature([each for each in parameters if each.name != "self"]))


def members(kind):
    own = [each for each in kind.__mro__ if each.__module__.startswith("hubplan")]
    names = {name for each in own for name in [*vars(each), *inspect.get_annotations(each)]}
    protocols = {"__enter__", "__exit__", "__aenter__", "__aexit__"}
    return sorted(name for name in names if not name.startswith("_") or name in protocols)


def surface():
    for name in hubplan.__all__:
        value = getattr(hubplan, name)
        if inspect.isfunction(value):
            yield f"{name}{signature(value)}"
            continue
        if issubclass(value, Exception):
            yield f"{name} extends {value.__base__.__name__}"
            if "__init__" in vars(value):
                yield f"{name}{signature(value)}"
            owned = {*vars(value), *inspect.get_annotations(value)}
            yield from (f"{name}.{each}" for each in members(value) if each in owned)
            continue
        yield name if name.endswith("Catalogs") else f"{name}{signature(value)}"
        for each in members(value):
            member = getattr(value, each, None)
            prefix = "await " if inspect.iscoroutinefunction(member) else ""
            yield f"{prefix}{name}.{each}{signature(member) if inspect.isfunction(member) else ''}"


def test_the_surface_is_as_recorded():
    assert list(surface()) == (HERE / "surface.txt").read_text().splitlines()


def test_the_modules_are_private():
    modules = Path(hubplan.__file__).parent.glob("*.py")
    assert [path.name for path in modules if not path.name.startswith("_")] == []


@pytest.mark.parametrize("name", TWINS)
def test_the_blocking_and_async_surfaces_are_equal(name):
    def described(kind):
        return {
            each: (
                inspect.getdoc(member),
                re.sub(r"Async|(, None)+(?=\]$)", "", str(inspect.signature(member))),
            )
            for each in members(kind)
            if inspect.isfunction(member := getattr(kind, each)) and not each.startswith("_")
        }

    blocking, twin = getattr(hubplan, name), TWINS[name]
    assert "list" in described(blocking)
    assert described(blocking) == described(twin)
    assert signature(blocking) == signature(twin)


@pytest.mark.parametrize(
    ("kind", "inner"), [(hubplan.Client, "_studies"), (hubplan.Catalogs, "_catalogs")]
)
def test_a_blocking_method_passes_every_argument_on(kind, inner):
    class Twin:
        def __getattr__(self, name):
            async def note(*arguments, **options):
                calls.append((name, list(arguments), options))

            async def generate(*arguments, **options):
                yield await note(*arguments, **options)

            return generate if name in ("list", "watch", "revisions") else note

    blocking = object.__new__(kind)
    setattr(blocking, inner, Twin())
    for name in set(members(kind)) - {"catalogs", "close", "__enter__", "__exit__"}:
        parameters = inspect.signature(getattr(blocking, name)).parameters.values()
        options = {each.name: each.name for each in parameters if each.kind == each.KEYWORD_ONLY}
        arguments = [each.name for each in parameters if each.name not in options]
        calls = []
        list(getattr(blocking, name)(*arguments, **options) or ())
        assert calls == [(name, arguments, options)]


def test_every_name_is_in_the_manual():
    manual = (HERE.parents[1] / "docs/sdk.md").read_text()
    methods = [name for name in members(hubplan.Client) if not name.startswith("_")]
    assert [name for name in [*hubplan.__all__, *methods] if f"`{name}" not in manual] == []


def test_both_distributions_have_the_same_extra():
    whole, alone = (
        tomllib.loads((HERE.parents[1] / folder / "pyproject.toml").read_text())["project"]
        for folder in (".", "clients/python")
    )
    assert whole["optional-dependencies"]["pandas"] == alone["optional-dependencies"]["pandas"]
