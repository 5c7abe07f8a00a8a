"""The rules of the layout that the layers leave out: no import circles, even in annotations, no private member of
another package, and no crowded folder. `make lint` runs this."""

import ast
import graphlib
import importlib.util
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

MOST_FILES, ONE_FILE_EACH = 18, ("distributions", "methods")
NAMED_TUPLES = ("_fields", "_replace", "_make", "_asdict")  # which are public


def _name(root: Path, file: Path) -> str:
    return ".".join(file.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")


def circles(modules: dict[str, ast.Module]) -> Iterator[str]:
    imports = defaultdict(set)
    for module, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                imports[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
                names = (f"{source}.{alias.name}" for alias in node.names)
                imports[module] |= {name if name in modules else source for name in names}
    try:
        graphlib.TopologicalSorter({module: used & modules.keys() for module, used in imports.items()}).prepare()
    except graphlib.CycleError as error:
        yield f"These import each other in a circle: {' <- '.join(error.args[1])}"


def private_uses(modules: dict[str, ast.Module]) -> Iterator[str]:
    def package(module: str) -> str:
        return ".".join(module.split(".")[:2])

    homes = defaultdict(set)
    for module, tree in modules.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                homes[node.name].add(package(module))
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                homes[node.id if isinstance(node, ast.Name) else node.attr].add(package(module))
    for module, tree in modules.items():
        for node in ast.walk(tree):
            name = node.attr if isinstance(node, ast.Attribute) else node.name if isinstance(node, ast.alias) else ""
            if (
                name.startswith("_")
                and not name.endswith("__")
                and name not in NAMED_TUPLES
                and homes[name]
                and package(module) not in homes[name]
            ):
                yield f"{module}:{node.lineno} uses {name}, which is private to {', '.join(sorted(homes[name]))}."


def faults(root: Path) -> list[str]:
    files = sorted(root.rglob("*.py"))
    modules = {_name(root, file): ast.parse(file.read_text(encoding="utf-8")) for file in files}
    counts = Counter(file.parent.relative_to(root).as_posix() for file in files)
    crowded = [
        f"{folder} has {n} files." for folder, n in counts.items() if n > MOST_FILES and folder not in ONE_FILE_EACH
    ]
    return [*circles(modules), *private_uses(modules), *crowded]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).parents[1] / "jss")) or None)
