"""Running model files as modules, along with the modules that they import from users' folders.

Those never enter sys.modules, so a later load sees a later edit, and a worker needs no folder.
"""

import builtins
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from chc_dsl.language.loading.sources import Texts

NEVER_THE_USERS = {*sys.stdlib_module_names, "chc_dsl", "linopy", "numpy", "pandas", "xarray"}


class Modules:
    """The modules of one load of a model, each run once from `texts` and not from the disk.

    importlib cannot stand in for this. Its finders serve the whole process and its modules stay in
    sys.modules, where two loads of one helper file, before and after an edit, would be one.
    """

    def __init__(
        self, texts: Texts, folders: Sequence[str], after: Callable[[ModuleType], None]
    ) -> None:
        self._texts, self._folders, self._after = texts, folders, after
        self._loaded: dict[str, ModuleType] = {}
        # The files that are running, outermost first.
        self.stack: list[str] = []

    def run(self, path: str) -> ModuleType:
        if path in self._loaded:
            return self._loaded[path]
        code = self._texts.source(path).code
        self._read_imports(path)
        module = self._loaded[path] = ModuleType(f"chc_model_{Path(path).stem}")
        vars(module).update(
            __file__=path, __builtins__={**vars(builtins), "__import__": self._import}
        )
        # Dataclasses and the like look their module up while it runs.
        sys.modules[module.__name__] = module
        self.stack.append(path)
        try:
            exec(code, vars(module))
            self._after(module)
        finally:
            self.stack.pop()
            sys.modules.pop(module.__name__, None)
        return module

    def _read_imports(self, importer: str) -> None:
        """Now, so that an import inside a function is known before that function runs."""
        for level, name in self._texts.source(importer).imports:
            for path in self._files_along(importer, level, name):
                if path and path not in self._texts.read:
                    self._read_imports(path)

    def _files_along(self, importer: str, level: int, name: str) -> list[str | None]:
        """The file behind each step of a dotted name; nothing if it is not the user's."""
        steps = name.split(".")
        if not level and steps[0] in NEVER_THE_USERS:
            return []
        here = Path(importer).parents[max(level - 1, 0)]
        for folder in [here] if level else [here, *map(Path, self._folders)]:
            stems = [folder.joinpath(*steps[: depth + 1]) for depth in range(len(steps))]
            files = [
                self._texts.first_of([stem / "__init__.py", stem.with_suffix(".py")])
                for stem in stems
            ]
            if any(files):
                return files
        return []

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        importer = (globals or {}).get("__file__")
        steps = name.split(".") if name else []
        root = ModuleType("")
        for wanted in ([*steps, item] for item in fromlist) if fromlist else [steps]:
            files = self._files_along(importer, level, ".".join(wanted)) if importer else []
            if not any(files[len(steps) - 1 :]) and not level:
                return builtins.__import__(name, globals, locals, fromlist or (), level)
            parent = root
            for depth, (step, file) in enumerate(zip(wanted, files, strict=False)):
                if file:
                    setattr(parent, step, self.run(file))
                elif depth < len(steps):
                    vars(parent).setdefault(step, ModuleType(step))
                parent = getattr(parent, step, parent)
        for step in steps if fromlist else steps[:1]:
            root = getattr(root, step)
        return root
