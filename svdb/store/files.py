"""Putting a file on the disk for good, with the permissions that its place calls for."""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path


def sync(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network disks cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def share_like(model: Path, path: Path) -> None:
    """Give a new file the group and the permissions of another, whatever the writer's own group and umask are."""
    wanted, found = model.stat(), path.stat()
    mode = stat.S_IMODE(wanted.st_mode)
    if model.is_dir() and not path.is_dir():
        mode &= 0o666
    elif path.is_file():
        mode |= stat.S_IRUSR
    with suppress(OSError):  # the writer is not in that group, or the file system has no such things
        if found.st_gid != wanted.st_gid:
            os.chown(path, -1, wanted.st_gid)
    with suppress(OSError):
        if stat.S_IMODE(found.st_mode) != mode:
            path.chmod(mode)
