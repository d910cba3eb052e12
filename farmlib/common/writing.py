"""Writing a file, or a set of files, whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from farmlib.errors import CaseError

PREVIOUS = ".farmlib-previous"  # the folder that holds a set of files while it is being replaced


@contextlib.contextmanager
def saving(path: Path) -> Iterator[None]:
    """Put any failure to write a file or a folder in words."""
    try:
        yield
    except OSError as error:
        raise CaseError(
            f"{path} could not be saved ({error.strerror or error}), and nothing was overwritten. "
            "Check the folder, its permissions and free space, and close the file elsewhere."
        ) from error


@contextlib.contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Check that a file may be written, give its real path, and put any failure in words."""
    with saving(path):
        if path.is_dir():
            raise CaseError(f"{path} is a folder. Give the path of a file.")
        if os.path.lexists(path) and not overwrite:
            raise CaseError(f"{path} already exists. Choose another name, or add overwrite=True.")
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        yield target


def write_file(path: Path, data: bytes, overwrite: bool) -> None:
    """Write all of the file or none of it."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            with contextlib.suppress(OSError, AttributeError):  # not all drives and systems link
                os.link(draft, path)  # unlike a rename, this cannot replace a file
                return
            if os.path.lexists(path):
                raise FileExistsError(f"{path.name} has just been made by something else")
        elif path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        remove(draft)


def write_set(folder: Path, files: dict[str, bytes]) -> None:
    """Replace files that only make sense together, and put the old ones back after any failure.

    The last file is absent while the others change, so a mixture of old and new cannot be read.
    Whenever it is absent, as after a power cut, the subfolder PREVIOUS holds the whole old set.
    """
    previous, last = folder / PREVIOUS, folder / list(files)[-1]
    source = previous if (previous / last.name).exists() and not last.exists() else folder
    old = {name: _contents(source / name) for name in files}
    try:
        if source == folder and last.exists():
            previous.mkdir(exist_ok=True)
            _replace(previous, old)
        _replace(folder, dict(files))
    except BaseException:
        try:
            _replace(folder, old)
        except OSError as error:
            raise CaseError(
                f"{folder} could not be saved ({error.strerror or error}), nor put back as it was. "
                f"If it held a whole set of files, that is in {previous}."
            ) from error
        shutil.rmtree(previous, ignore_errors=True)
        raise
    shutil.rmtree(previous, ignore_errors=True)


def _replace(folder: Path, files: dict[str, bytes | None]) -> None:
    """Give each file these contents, or remove it if they are None. The last one goes first."""
    last = list(files)[-1]
    changed = [name for name, data in files.items() if _contents(folder / name) != data]
    if changed:
        (folder / last).unlink(missing_ok=True)
        for name in dict.fromkeys([*changed, last]):
            if (data := files[name]) is None:
                (folder / name).unlink(missing_ok=True)
            else:
                write_file(folder / name, data, overwrite=True)


def _contents(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
