"""No package reads another's private attributes, or imports its private names."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = sorted(
    {
        file.parent
        for top in ("sweep", "kernels", "scenarios")
        for file in (ROOT / top).rglob("*.py")
    }
)
# Documented, in spite of their underscores: a named tuple's methods, and os._exit.
PUBLIC = {"_replace", "_asdict", "_fields", "_field_defaults", "_make", "_exit"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC


def trespasses(package, sources):
    """The private names that a package's sources use, but do not define."""
    own, used = set(), set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                own.add(name)
            case ast.Name(id=name, ctx=ast.Store()):
                own.add(name)
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name, ctx=ast.Store()):
                own.add(name)
            case ast.Attribute(attr=name):
                used.add(name)
            case ast.ImportFrom(module=str(module), level=0):
                if package not in (module, module.rpartition(".")[0]):
                    used |= {f"{module}.{alias.name}" for alias in node.names}
    return {name for name in used - own if any(map(is_private, name.split(".")))}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_a_package_uses_only_its_own_private_names(folder):
    package = "sweep." + ".".join(folder.relative_to(ROOT).parts).removeprefix("sweep.")
    found = trespasses(package, [file.read_text("utf-8") for file in folder.glob("*.py")])
    if package == "sweep.kernels.compiler":  # the one place that may reach into Numba
        found = {name for name in found if name.startswith("sweep.")}
    assert not found


def test_a_trespass_is_found():
    source = "from sweep.b.m import _f\nfrom sweep.a.m import _g\nx._theirs, x._ours, x._replace"
    found = trespasses("sweep.a", [source, "self._ours = 1"])
    assert found == {"sweep.b.m._f", "_theirs"}


def imported_modules(file):
    """All that a file imports, also lazily, with each name taken as a possible module."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_two_files_import_each_other():
    imports = {
        "sweep." + ".".join(file.relative_to(ROOT).with_suffix("").parts).removeprefix("sweep."): {
            *imported_modules(file)
        }
        for folder in FOLDERS
        for file in folder.glob("*.py")
    }
    pairs = [
        (one, other) for one in imports for other in imports[one] if one in imports.get(other, ())
    ]
    assert not pairs
