"""Output files that appear under their names only when the whole command has succeeded."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from svdb.errors import InputError, UsageError
from svdb.formats.writing import STDOUT, Target, is_device


class Staging:
    """Temporary files, each beside the file that it will become."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}
        self._claimed: set[Path] = set()

    def target(self, path: Path, inputs: Iterable[Path] = ()) -> Target:
        """Claim an output before the work starts, so that a bad path fails at once."""
        final = path if path == STDOUT else path.resolve()
        if final in self._claimed and not is_device(path):
            raise UsageError(f"{path} is named for two outputs. Give each a file of its own.")
        self._claimed.add(final)
        if path != STDOUT and not is_device(path):
            if any(final == other.resolve() for other in inputs):
                raise UsageError(f"{path} is both an input and an output. Write to another file.")
            self.stage(path)
        return Target(path, self.stage)

    def stage(self, path: Path) -> Path:
        """Where to write what will be `path`."""
        if is_device(path):
            return path
        final = path.resolve()
        if final not in self._staged:
            if final.is_dir():
                raise InputError(path, "is a folder", "Name a file to write.")
            partial = final.with_name(f".svdb-{secrets.token_hex(6)}.part")
            try:
                partial.touch(exist_ok=False)
            except OSError as error:
                raise InputError(
                    path, f"cannot be written ({error.strerror})", "Check that its folder exists and is writable."
                ) from None
            self._staged[final] = partial
        return self._staged[final]

    def publish(self) -> None:
        """Give the files their names."""
        for final, partial in self._staged.items():
            if final.exists():
                shutil.copymode(final, partial)
            os.replace(partial, final)
        self._staged.clear()

    def discard(self) -> None:
        """Remove whatever has not been published."""
        for partial in self._staged.values():
            partial.unlink(missing_ok=True)
        self._staged.clear()
