"""Identifies the code that a score depends on, so that changed code is never mistaken for it."""

import ast
import hashlib
import json
import platform
import sys
from collections.abc import Collection
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import moabb_mmi
from moabb_mmi.names import is_clutter

_LIBRARIES = ("moabb", "mne", "numpy", "pandas", "pyriemann", "scikit-learn", "scipy")
_OWN = moabb_mmi.__name__
_PACKAGE = Path(moabb_mmi.__file__).parent
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)
_COMPILED = " (compiled)"

# Python runs a module as it was when imported, whatever has been saved over it since.
_first_seen: dict[str, tuple[Any, dict[str, str]]] = {}


def digest(content: Any) -> str:
    """Return a short digest of anything that fits in JSON."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, this package and the libraries under every score."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), "moabb-mmi": moabb_mmi.__version__} | libraries


def is_installed(path: Path) -> bool:
    """Tell whether a file belongs to an installed package."""
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def code_fingerprint(modules: Collection[str], protocol: str) -> dict[str, str]:
    """Describe the libraries, and ``modules`` and the ``protocol`` with all that they import.

    The protocol is the module of this package that computes a task. An installed package is known
    by its version, and any other code by what it does: comments and docstrings do not count.
    """
    fingerprint = versions() | _own_code("protocol", (protocol,))
    imported = set(modules)
    if "moabb_mmi.deep" in modules:
        imported |= {"braindecode", "torch"}
    seen = {*sys.stdlib_module_names, "__main__", _OWN}  # a script's objects travel with the task
    while True:
        waiting = {_package_of(module) for module in imported} - seen
        if not waiting:
            break
        name = waiting.pop()
        seen.add(name)
        location = _location(name)
        is_library = any(map(is_installed, location))
        if is_library and name in (*_LIBRARIES, "sklearn"):
            continue
        if is_library and name in _distributions():
            fingerprint |= {owner: metadata.version(owner) for owner in _distributions()[name]}
        elif location:
            files = [file for path in location for file in _code_files(path)]
            fingerprint |= _content(name, files)
            for file in files:
                imported |= _imports(file.read_bytes())
    own_modules = {module for module in imported if _package_of(module) == _OWN}
    if own_modules:
        # The estimators are imported lazily, through the package's list of them.
        estimators = {f"{_OWN}.{name}" for name in _lazy_modules()}
        fingerprint |= _own_code(_OWN, tuple(sorted(own_modules | estimators)))
    return fingerprint


def local_files(modules: Collection[str], source: str = "") -> dict[str, Path]:
    """Return the code that these modules and this source need, and that no package installed.

    Each file is given by its path below the folder from which it is imported.
    """
    files = {}
    waiting = {_package_of(module) for module in {*modules, *_imports(source.encode())}}
    seen = {*sys.stdlib_module_names, "__main__", _OWN}
    while waiting - seen:
        name = (waiting - seen).pop()
        seen.add(name)
        for location in _location(name):
            if is_installed(location) or name in _distributions():
                continue
            for file in _code_files(location):
                files[file.relative_to(location.parent).as_posix()] = file
                waiting |= {_package_of(module) for module in _imports(file.read_bytes())}
    return files


def differences(here: dict[str, str], there: dict[str, str]) -> list[str]:
    """Name what differs between a worker's fingerprint and the command's."""
    # Binaries differ between machines.
    return [
        f"{name} ({here.get(name, 'absent')} on the worker, {there.get(name, 'absent')} here)"
        for name in sorted({*here, *there})
        if here.get(name) != there.get(name) and not name.endswith(_COMPILED)
    ]


@cache
def _own_code(name: str, roots: tuple[str, ...]) -> dict[str, str]:
    """Describe modules of this package and those that they import, so no list can go stale."""
    files: set[Path] = set()
    waiting = list(roots)
    while waiting:
        for file in set(_own_files(waiting.pop())) - files:
            files.add(file)
            if file.suffix == ".py":
                imports = _imports(file.read_bytes())
                waiting += [module for module in imports if _package_of(module) == _OWN]
    if not files:
        raise ModuleNotFoundError(f"{_PACKAGE} has no {', '.join(roots)}. Install it again.")
    return _digests(name, sorted(files))


def _own_files(module: str) -> list[Path]:
    """Return the file of a module of this package; none if the name is that of a function."""
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    candidates = [path / "__init__.py"]
    candidates += [path.with_name(path.name + suffix) for suffix in (".py", *EXTENSION_SUFFIXES)]
    return [file for file in candidates if file.is_file()]


def _lazy_modules() -> set[str]:
    """Name the modules from which the package's stub takes the public estimators."""
    stub = ast.parse((_PACKAGE / "__init__.pyi").read_bytes())
    return {node.module for node in stub.body if isinstance(node, ast.ImportFrom) and node.module}


def _package_of(module: str) -> str:
    return module.partition(".")[0]


def _digests(name: str, files: list[Path]) -> dict[str, str]:
    groups: dict[str, list[str]] = {}
    for file in files:
        if file.suffix == ".py":
            label, data = name, _logic(file.read_bytes())
        else:
            label, data = name + _COMPILED, file.read_bytes()
        groups.setdefault(label, []).append(hashlib.sha256(data).hexdigest())
    return {label: digest(sorted(hashes)) for label, hashes in groups.items()}


def _content(name: str, files: list[Path]) -> dict[str, str]:
    """Describe a user's module as it is on disk, and as it was imported if that differs."""
    on_disk = _digests(name, files)
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if spec is None:
        return on_disk
    if name not in _first_seen or _first_seen[name][0] is not spec:  # a reload makes a new spec
        _first_seen[name] = (spec, on_disk)
    imported = _first_seen[name][1]
    return on_disk if imported == on_disk else on_disk | {f"{name} as imported": digest(imported)}


def _location(name: str) -> list[Path]:
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return [Path(path) for path in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


def _code_files(path: Path) -> list[Path]:
    files = path.rglob("*") if path.is_dir() else [path]
    suffixes = (".py", *EXTENSION_SUFFIXES)
    return [
        file
        for file in files
        if file.name.endswith(suffixes) and not is_clutter(file.name) and file.is_file()
    ]


@lru_cache(maxsize=4096)
def _logic(source: bytes) -> bytes:
    """Return the source without its comments, docstrings and layout."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree).encode()


@lru_cache(maxsize=4096)
def _imports(source: bytes) -> set[str]:
    """Name what the source imports. In ``from a import b``, ``a.b`` may be a module too."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return set()
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())
