"""What differs between Linux, macOS and Windows. Other modules call this one and do not ask which it is."""

import contextlib
import errno
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from pfmoa_asktell.errors import InvalidInputError, shown

# File systems that only this kernel writes to, as psutil names them. Any other may be shared.
_LOCAL_FILE_SYSTEMS = frozenset(
    {"ext2", "ext3", "ext4", "xfs", "btrfs", "bcachefs", "zfs", "f2fs", "jfs", "tmpfs", "ramfs", "overlay"}
    | {"apfs", "hfs", "ufs", "ffs", "ntfs", "ntfs3", "refs"}
)
_SYNC_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOTTY, errno.EBADF)
_SHARING_SECONDS = 2.0  # how long a virus scanner or an indexer may hold a file open on Windows
_CMD_SYNTAX = re.compile(r'["%!^&|<>\r\n]')
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def sync_file(descriptor: int) -> None:
    """Makes a file's content survive power loss. On macOS `fsync` leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):  # network file systems lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Makes a new or removed name survive power loss, where the file system has a way to ask for that."""
    if sys.platform != "win32":
        try:
            descriptor = os.open(folder, os.O_RDONLY)
        except PermissionError:  # a drop folder, which can be written but not listed
            return
        try:
            sync_file(descriptor)
        except OSError as error:
            if error.errno not in _SYNC_UNSUPPORTED:
                raise
        finally:
            os.close(descriptor)


def replace(source: Path, destination: Path) -> None:
    """`os.replace`, which on Windows fails for as long as any other program has either file open."""
    deadline = time.monotonic() + _SHARING_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return os.replace(source, destination)
        time.sleep(0.05)
    return os.replace(source, destination)


def remove_file(path: Path) -> None:
    """Removes a file if it is there, even a read-only one, which Windows refuses to."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if sys.platform != "win32":
            raise
        path.chmod(stat.S_IWRITE)
        path.unlink()


def remove_tree(folder: Path) -> None:
    """Removes what it can of a folder, read-only files and folders included. It follows no link."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.is_dir() and not _is_link(folder):
        with contextlib.suppress(OSError):
            folder.chmod(stat.S_IRWXU)
            for path in folder.iterdir():
                if path.is_dir() and not _is_link(path):
                    remove_tree(path)
                else:
                    with contextlib.suppress(OSError):
                        remove_file(path)
            folder.rmdir()


def _is_link(path: Path) -> bool:
    try:
        os.readlink(path)  # unlike `is_symlink`, it knows the junctions of Windows
    except (OSError, ValueError):
        return False
    return True


def link(source: Path, place: Path) -> None:
    """Makes a file or a folder, given by its absolute path, appear at `place` too.

    A symbolic link needs a privilege on Windows, and some file systems have none. A folder then gets a
    junction on Windows, and a file a hard link. The last resort is a copy.
    """
    is_folder = source.is_dir()
    try:
        place.symlink_to(source, target_is_directory=is_folder)
    except FileExistsError:
        raise
    except OSError:
        with contextlib.suppress(OSError):
            if is_folder and sys.platform == "win32":
                import _winapi

                return _winapi.CreateJunction(str(source), str(place))
            # Hard links share the read-only flag, which `remove_file` would clear on the source too.
            if not is_folder and os.access(source, os.W_OK):
                return os.link(source, place)
        (shutil.copytree if is_folder else shutil.copy2)(source, place)


def share_with_owner(descriptor: int, models: Sequence[Path]) -> None:
    """Keeps a new file writable by the user of the first of these files or folders that is not root's.

    Root gives the file to that user. Anyone else can at most give it that user's group.
    """
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            if owners := [found for found in map(os.stat, filter(os.path.exists, models)) if found.st_uid]:
                os.fchown(descriptor, owners[0].st_uid if os.geteuid() == 0 else -1, owners[0].st_gid)


def why_unwritable(path: Path) -> str | None:
    """Why this process may not write to a file or folder that exists, and what to do; None if it may."""
    if os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        return None
    if sys.platform == "win32":
        return f"{path} is read-only; clear that flag in its properties"
    owner, me = path.stat().st_uid, os.geteuid()
    if os.statvfs(path).f_flag & os.ST_RDONLY:
        return f"{path} is on a read-only file system"
    if owner == me:
        return f"{path} is read-only; change that with chmod u+w"
    return (
        f"{path} belongs to {_user(owner)}, and this process runs as {_user(me)}; "
        f"change that with chown {_user(me)}"
    )


def _user(number: int) -> str:
    if sys.platform != "win32":
        import pwd

        with contextlib.suppress(KeyError):
            return pwd.getpwuid(number).pw_name
    return str(number)


def is_device_name(name: str) -> bool:
    """Whether this system takes a file of that name, such as `aux.pfmoa` on Windows, for a device."""
    return sys.platform == "win32" and bool(_DEVICE_NAME.fullmatch(name))


def is_local(path: PurePath) -> bool:
    """Whether a resolved path is on a disk that is known to be this machine's alone."""
    import psutil

    try:
        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    except OSError:
        return False
    if not mounts:  # a share such as \\host\folder
        return False
    mount = max(reversed(mounts), key=lambda m: len(m.mountpoint))
    # A mapped drive on Windows reports the file system of the server behind it.
    return mount.fstype.lower() in _LOCAL_FILE_SYSTEMS and "remote" not in mount.opts.split(",")


def sqlite_uri(path: PurePath) -> str:
    """An absolute path as a URI. SQLite refuses the host that `as_uri` takes from a UNC path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def return_free_memory() -> None:
    """glibc keeps what each thread has freed, so the peaks of different threads would add up."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def own_process_group() -> dict[str, Any]:
    """Arguments of `Popen`, fit for JSON, that keep the terminal's Ctrl-C from reaching the child."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def stop_signals() -> list[signal.Signals]:
    """The signals by which a person or a scheduler asks a program to stop."""
    if sys.platform == "win32":
        return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    warnings = [signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU]  # of LSF, Grid Engine and sbatch --signal
    return [signal.SIGINT, signal.SIGTERM, *warnings, *([] if under_nohup else [signal.SIGHUP])]


def ended_children() -> int:
    """A number that changes when a child process ends. On Windows, which has none, each second."""
    if sys.platform == "win32":
        return int(time.monotonic())
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt  # every program causes page faults


def command_line(argv: Sequence[str], folder: Path, env: Mapping[str, str]) -> list[str]:
    """The arguments for `Popen` that run a command in `folder`, as a shell would find it.

    Windows by itself looks only for `.exe`, although many solvers start from a `.bat`. It hands those to
    cmd.exe, which would run part of an argument as a command, so such an argument raises
    `InvalidInputError` (see "Security Considerations" in the manual of `subprocess`).
    """
    if sys.platform != "win32":
        return list(argv)
    variables = {name.upper(): value for name, value in env.items()}
    endings = variables.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
    names = [argv[0]] if Path(argv[0]).suffix.lower() in endings else [argv[0] + end for end in endings]
    places = [] if re.search(r"[/\\]", argv[0]) else variables.get("PATH", "").split(";")
    files = (folder / place.strip('"') / name for place in ("", *places) for name in names)
    words = [str(next(filter(os.path.isfile, files), argv[0])), *argv[1:]]
    if words[0].lower().endswith((".bat", ".cmd")) and (word := next(filter(_CMD_SYNTAX.search, words), "")):
        raise InvalidInputError(
            f'{shown(word)} cannot be passed to the batch file {argv[0]}: cmd.exe acts on " % ! ^ & | < >'
        )
    return words
