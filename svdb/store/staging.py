"""Output files that appear under their names only when the whole command has succeeded."""

import os
import secrets
import socket
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from svdb.errors import InputError, UsageError
from svdb.formats.writers.targets import STDOUT, Target, is_device
from svdb.store.files import share_like, sync

_INDEXES = (".tbi", ".csi")


class Staging:
    """Temporary files, each beside the file that it will become."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}
        self._claimed: set[Path] = set()
        self._folders: list[Path] = []
        self._stale: list[Path] = []
        self._protected: dict[Path, str] = {}
        self._to_protect: list[tuple[Iterable[Path], str]] = []

    def protect(self, paths: Iterable[Path], what: str) -> None:
        """Refuse to write to these files, or into these folders. `what` says what they are."""
        self._to_protect.append((paths, what))

    def _protection_of(self, final: Path) -> str | None:
        """The paths are looked at only now, as most commands write no file."""
        for paths, what in self._to_protect:
            self._protected.update({Path(os.path.realpath(path)): what for path in paths})
        self._to_protect = []
        return next((self._protected[place] for place in (final, *final.parents) if place in self._protected), None)

    def target(self, path: Path) -> Target:
        """Claim an output before the work starts, so that a bad path fails at once."""
        final = path if path == STDOUT else path.resolve()
        if final in self._claimed and not is_device(path):
            raise UsageError(f"{path} is named for two outputs. Give each a file of its own.")
        self._claimed.add(final)
        if path != STDOUT and not is_device(path):
            self.stage(path)
        return Target(path, self.stage, self.remove)

    def folder(self, path: Path) -> None:
        """Make a folder for outputs, which goes again if the command fails."""
        if path.exists() and not path.is_dir():
            raise InputError(path, "is a file", "Name a folder to write to.")
        self._folders += [folder for folder in (*reversed(path.parents), path) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)

    def remove(self, path: Path) -> None:
        """Have a file deleted on success, because the new outputs would make it stale."""
        if partial := self._staged.pop(path.resolve(), None):
            partial.unlink(missing_ok=True)
        self._stale.append(path)

    def stage(self, path: Path) -> Path:
        """Where to write what will be `path`."""
        if is_device(path):
            return path
        final = path.resolve()
        if final not in self._staged:
            if what := self._protection_of(final):
                raise UsageError(f"{path} is both {what} and an output. Write to another file.")
            if final.is_dir():
                raise InputError(path, "is a folder", "Name a file to write.")
            prefix = f".svdb-{zlib.crc32(os.fsencode(socket.gethostname() + final.name)):08x}"
            for old in final.parent.glob(f"{prefix}-*.part"):
                _remove_if_abandoned(old)
            partial = final.with_name(f"{prefix}-{os.getpid()}-{secrets.token_hex(4)}.part")
            self._staged[final] = partial  # first, so that no signal can leave it behind
            try:
                partial.touch(exist_ok=False)
            except OSError as error:
                raise InputError(
                    path, f"cannot be written ({error.strerror})", "Check that its folder exists and is writable."
                ) from None
        return self._staged[final]

    def staged(self, path: Path) -> Path | None:
        """The file that will become `path`, if there is one."""
        return self._staged.get(path.resolve())

    def sync(self, *, all_files: bool) -> None:
        """Put on disk the files that replace others, or all, so that a crash cannot leave an empty one in place."""
        for final, partial in self._staged.items():
            if final.exists():
                share_like(final, partial)
            if all_files or final.exists():
                sync(partial)

    def publish(self) -> None:
        """Give the files their names. An old index goes first, as it would give wrong answers about the new file."""
        indexes = [
            final for final in self._staged if final.suffix in _INDEXES and final.with_suffix("") in self._staged
        ]
        for path in (*self._stale, *indexes):
            path.unlink(missing_ok=True)
        for final in sorted(self._staged, key=indexes.__contains__):
            os.replace(self._staged[final], final)
        self._staged, self._folders, self._stale = {}, [], []

    def discard(self) -> None:
        """Remove whatever has not been published."""
        for partial in list(self._staged.values()):
            with suppress(OSError):
                partial.unlink()
        for folder in reversed(self._folders):
            with suppress(OSError):
                folder.rmdir()
        self._staged, self._folders = {}, []


def _remove_if_abandoned(partial: Path) -> None:
    """Remove what a killed process on this machine left."""
    try:
        os.kill(int(partial.name.split("-")[2]), 0)  # signal 0 only asks whether the process exists
    except ProcessLookupError:
        with suppress(OSError):
            partial.unlink()
    except (OSError, ValueError):
        pass
