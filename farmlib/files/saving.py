"""Writing cases to files, so that no failure part-way loses anything."""

import contextlib
import itertools
import os
import textwrap
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from farmlib.common import opening
from farmlib.common.writing import remove, write_file, writing
from farmlib.errors import CaseError, quoted, warn
from farmlib.farm.case import Case
from farmlib.farm.profit import require_case
from farmlib.files.loading import DATA, FORMAT, MAX_CASE_BYTES, SECTIONS, load_case, table_path


def new_case(
    path: str | os.PathLike[str],
    *,
    like: Case | str | os.PathLike[str] = "tiny",
    name: str = "My farm",
    overwrite: bool = False,
) -> Path:
    """Write a commented case file and its scenario table, for you to edit. Returns the path.

    The starting values are those of ``like``, a case or anything that :func:`load_case` takes.
    Its sources are not copied, as they would be untrue after the first edit. If it has marginals,
    they go in the case file and there is no table.

    >>> fl.load_case(fl.new_case("mine.toml", name="Home farm"))
    Case('Home farm', 4 scenarios)
    """
    start = like if isinstance(like, Case) else load_case(like)
    source = f"assumed: copied from the case '{start.name}', not from this farm"
    mine = start.replace(name=name, sources={"everything_else": source})
    return save_case(mine, path, overwrite=overwrite)


def save_case(case: Case, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write a case so that :func:`load_case` gives an equal one. Returns the path.

    The scenarios of ``farm.toml`` go beside it in ``farm-scenarios.csv``, or under the next free
    name if something else has that one. Whenever a save fails, the old case is still whole.

    >>> case = fl.load_case("tiny")
    >>> fl.load_case(fl.save_case(case, "copy.toml")) == case
    True
    """
    require_case("save_case", case)
    given = opening.as_path("save_case", path)
    if given.suffix.lower() != ".toml":
        raise CaseError(f"{given} is not a name for a case file. End it with .toml.")
    with writing(given, overwrite) as target:
        if case.marginals:
            write_file(target, _case_text(case, None), overwrite)
        else:
            _save_with_table(case, target, overwrite)
    return given


def _save_with_table(case: Case, path: Path, overwrite: bool) -> None:
    """Two files cannot be replaced at once, so the case file always names a finished table.

    The new table goes under a free name, and replacing the case file switches to it. Only then is
    the old table's name taken back, in the same two steps.
    """
    data = case.scenarios.to_csv(index=False, lineterminator="\n").encode()
    suffixes = itertools.chain([""], (f"-{n}" for n in itertools.count(2)))
    names = (path.with_name(f"{path.stem}-scenarios{suffix}.csv") for suffix in suffixes)
    spare = next(name for name in names if not os.path.lexists(name))
    old = _own_table(path)
    text = _case_text(case, spare.name)
    write_file(spare, data, overwrite=False)
    try:
        write_file(path, text, overwrite)
    except BaseException:
        if _table_of(path) != spare:
            remove(spare)
        raise
    if old and old != spare:
        try:
            write_file(old, data, overwrite=True)
            write_file(path, _case_text(case, old.name), overwrite=True)
        except OSError as error:
            warn(
                f"{path} is saved, but its table is now {spare.name}: {old.name} could not be "
                f"reused ({error.strerror or error})."
            )
        else:
            remove(spare)


def _table_of(case_file: Path) -> Path | None:
    try:
        text, _ = opening.decode(case_file, opening.read_bytes(case_file, MAX_CASE_BYTES))
        return Path(os.path.realpath(table_path(case_file, tomllib.loads(text)["scenarios"])))
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _own_table(case_file: Path) -> Path | None:
    """The table that a save made for this case file, unless a case beside it uses it too."""
    table = _table_of(case_file)
    if not table or table.parent != case_file.parent:
        return None
    usual = f"{case_file.stem}-scenarios"
    if table.suffix != ".csv" or table.stem.rstrip("-0123456789") != usual:
        return None
    for other in case_file.parent.iterdir():
        if other.suffix.lower() == ".toml" and other.resolve() != case_file:
            if _table_of(other) == table or _mentions(other, table.name):
                return None
    return table


def _mentions(case_file: Path, name: str) -> bool:
    """Whether a case file names a table, even while it has a slip that stops it loading."""
    with contextlib.suppress(CaseError):
        text, _ = opening.decode(case_file, opening.read_bytes(case_file, MAX_CASE_BYTES))
        return f'"{name}"' in text
    return False


def _case_text(case: Case, table_name: str | None) -> bytes:
    """The commented case file. In its template, a key in braces stands for that key's line."""
    values = vars(case) | dict(case.timing_factor) | vars(case.response)
    lines = {key: _number_line(key, values[key]) for keys in SECTIONS.values() for key in keys}
    marginals = ""
    for name, table in (case.marginals or {}).items():
        marginals += f"\n[marginals.{name}]\n"
        marginals += "".join(f"{_number_line(key, table[key].tolist())}\n" for key in table)
    about = "The scenarios are every combination of the [marginals] below."
    if table_name:
        about = "The scenarios: a CSV or xlsx file beside this one, with a row for each."
    template = (DATA / "case-template.txt").read_text(encoding="utf-8")
    text = template.format(
        format=_number_line("format", FORMAT),
        name=tomli_w.dumps({"name": case.name}).removesuffix("\n"),
        about_scenarios=about,
        scenarios=tomli_w.dumps({"scenarios": table_name}) if table_name else "",
        marginals=marginals,
        **lines,
    )
    try:
        data = (text + tomli_w.dumps(dict(case.sources))).encode()
    except UnicodeEncodeError as error:
        raise CaseError(
            f"The case's name, sources or path hold {quoted(error.object[error.start])}, "
            "which is not a character that a file can store. Take it out."
        ) from None
    if len(data) > MAX_CASE_BYTES:
        raise CaseError(
            f"The case file would pass the limit of {MAX_CASE_BYTES // opening.MB} MB. Shorten its "
            "sources, or turn its marginals into a table: case.replace(scenarios=case.scenarios)."
        )
    return data


def _number_line(key: str, value: Any) -> str:
    """A number or a list, laid out for editing. ``repr`` keeps every bit of a float."""
    if not isinstance(value, Iterable):
        return f"{key} = {value!r}"
    items = ", ".join(map(repr, value))
    if len(key) + len(items) <= 90:
        return f"{key} = [{items}]"
    rows = textwrap.wrap(items, 92, break_on_hyphens=False)
    return "\n    ".join([f"{key} = [", *rows]) + "\n]"
