"""From the path that a user gives to the core, time and stoch files that belong together."""

import contextlib
import functools
import re
from collections.abc import Callable
from pathlib import Path

from farmlib.common import opening
from farmlib.common.writing import PREVIOUS
from farmlib.errors import CaseError, warn
from farmlib.twostage.smps.core import Core
from farmlib.twostage.smps.lines import File, read

SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
WRITTEN = ("problem.cor", "problem.tim", "problem.sto")
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".z", ".zip", ".7z", ".rar", ".tar", ".tgz")
_TO_CHOOSE = "To choose for yourself, list the three files in a .smps file, and give its path."

Reader = Callable[[Path], File]


def three_files(path: Path) -> list[File]:
    """A file ending in .smps lists them, as SCIP has it. An empty one only gives their name."""
    with opening.reading(path):
        path = _whole_set(path)
        if not path.exists():
            raise CaseError(f"There is no file or folder {path}. {opening.missing_file_mend(path)}")
        folder = path if path.is_dir() else path.parent
        if path.is_file() and _plain(path).suffix == ".smps":
            if names := re.sub(r"(?m)^\*.*", "", read(path, may_be_empty=True).text).split():
                listed = [_or_gzipped(folder / name) for name in names]
                chosen = [_only(path, kind, _of_kind(kind, listed), listed) for kind in SUFFIXES]
                return [read(file) for file in chosen]
        files = sorted(f for f in folder.iterdir() if not f.name.startswith(".") and not f.is_dir())
        return _paired(path, files, functools.cache(read))


def _whole_set(path: Path) -> Path:
    """The path, or its place among the old files if write_smps was cut off in replacing them."""
    folder = path.parent if path.name in WRITTEN else path
    if (folder / PREVIOUS / WRITTEN[-1]).exists() and not (folder / WRITTEN[-1]).exists():
        warn(f"write_smps did not finish in {folder}. This is the old problem, from {PREVIOUS}.")
        return folder / PREVIOUS / path.relative_to(folder)
    return path


def _paired(path: Path, files: list[Path], read_once: Reader) -> list[File]:
    choices = {kind: _of_kind(kind, files) for kind in SUFFIXES}
    had_choice = any(len(names) > 1 for names in choices.values())
    own = None
    if path.is_file() and _plain(path).suffix != ".smps":  # a name may run on: cargo.sto.16
        endings = reversed(_plain(path).suffixes)
        own = next((k for ending in endings for k in SUFFIXES if ending in SUFFIXES[k]), "core")
    if own != "core":
        choices["core"] = _true_cores(path, choices, read_once)
    elif _plain(path).suffix == ".mps" and path not in choices["core"]:
        warn(f"{path} is read as the core, but it may be the extensive form of another core.")
    if path.is_file():
        choices = {k: [path] if k == own else _partners(path, choices[k], files) for k in choices}
    core, time, stoch = (_only(path, kind, choices[kind], files) for kind in SUFFIXES)
    is_borrowed = own in ("core", "time") and not _starts(path, stoch)
    is_guess = is_borrowed or not (_starts(core, stoch) and _starts(time, stoch))
    is_renamed = _plain(core).stem != _plain(stoch).stem
    if (had_choice and is_guess) or (is_renamed and _clash(read_once(core), read_once(stoch))):
        warn(
            f"{core.name}, {time.name} and {stoch.name} are read as one problem, though their "
            f"names or titles differ. {_TO_CHOOSE}"
        )
    return [read_once(file) for file in (core, time, stoch)]


def _plain(path: Path) -> Path:
    """A file's name, in lower case and without an ending such as .gz."""
    name = Path(path.name.lower())
    return name.with_suffix("") if name.suffix in _PACKED else name


def _or_gzipped(path: Path) -> Path:
    packed = Path(f"{path}.gz")
    return packed if packed.exists() and not path.exists() else path


def _of_kind(kind: str, files: list[Path]) -> list[Path]:
    """The files of one kind. Beside a core of the same name, a .mps file is the extensive form."""
    names = [file for file in files if _plain(file).suffix in SUFFIXES[kind]]
    twins = {_plain(name).with_suffix(".mps") for name in names if _plain(name).suffix != ".mps"}
    return [name for name in names if _plain(name) not in twins]


def _starts(first: Path, second: Path) -> bool:
    """Whether one file's name starts another's. The name a1 starts a1-b, and does not start a10."""
    return bool(re.match(re.escape(_plain(first).stem) + r"(?!(?<=\d)\d)", second.name.lower()))


def _clash(core: File, stoch: File) -> bool:
    """Whether both files have titles, and neither is the other's, whole or cut short."""
    titles = [re.search(r"(?im)^ *(?:NAME|STOCH)[ \t]+(\S+)", f.text) for f in (core, stoch)]
    short, long = sorted((title[1].lower() if title else "" for title in titles), key=len)
    return not long.startswith(short)


def _true_cores(path: Path, choices: dict[str, list[Path]], read_once: Reader) -> list[Path]:
    """A .mps named after a core is an extensive form, unless it has a time file or its columns."""
    cores, timed = choices["core"], {_plain(time).stem for time in choices["time"]}
    plain = [core for core in cores if _plain(core).suffix != ".mps"]
    for mps in cores if path.is_dir() else _longest(path, cores):
        bases = [] if mps in plain or _plain(mps).stem in timed else _longest(mps, plain)
        if bases and not _have_same_columns(mps, bases[0], read_once):
            warn(f"{mps} is taken for an extensive form of {bases[0].name}. {_TO_CHOOSE}")
            return [core for core in cores if core in plain or not _starts(bases[0], core)]
    return cores


def _have_same_columns(one: Path, other: Path, read_once: Reader) -> bool:
    with contextlib.suppress(CaseError):
        return Core(read_once(one)).is_whole.keys() == Core(read_once(other)).is_whole.keys()
    return False


def _longest(path: Path, names: list[Path]) -> list[Path]:
    fits = {name: len(_plain(name).stem) for name in names if _starts(name, path)}
    return [name for name in fits if fits[name] == max(fits.values())]


def _partners(path: Path, names: list[Path], files: list[Path]) -> list[Path]:
    """Those with the longest name that starts this file's, or else those that are no other's."""
    taken = {_plain(file).stem for file in files if _plain(file).suffix == _plain(path).suffix}
    return _longest(path, names) or [name for name in names if _plain(name).stem not in taken]


def _only(path: Path, kind: str, names: list[Path], files: list[Path]) -> Path:
    names = [name for name in names if name.suffix.lower() not in _PACKED] or names
    if len(names) == 1:
        return names[0]
    mend = "Give the path of the stoch file, or put the three in a folder of their own."
    for file in [] if names else files:
        if file.suffix.lower() in _PACKED and _plain(file).suffix in ("", ".tar"):
            mend = f"If it is in {file.name}, unpack that archive."
        elif kind == "core" and _plain(file).suffix == ".lp":
            mend = f"{file.name} is in LP format, and a core must be in MPS format."
    listing = ", ".join(name.name for name in names[:9]) or "none"
    raise CaseError(
        f"{path} needs one {kind} file ({', '.join(SUFFIXES[kind])}), and has {listing}. {mend}"
    )
