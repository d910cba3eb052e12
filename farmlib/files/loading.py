"""Reading case files."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from farmlib.common import opening
from farmlib.errors import CaseError, check_keys, naming, quoted, warn
from farmlib.farm import doubts
from farmlib.farm.case import FARM, Case
from farmlib.farm.plan import TIMINGS
from farmlib.farm.response import Response
from farmlib.farm.scenarios import MARGINALS
from farmlib.files.scenarios import read_scenarios

DATA = Path(__file__).parent.parent / "data"
FORMAT = 1
MAX_CASE_BYTES = 2 * opening.MB
MAX_DEPTH = 100  # of sections, dotted keys and lists inside one another

#: The keys of each section that has a fixed set of them.
SECTIONS: dict[str, tuple[str, ...]] = {
    "farm": tuple(FARM),
    "timing_factor": TIMINGS,
    "response": ("rate", "fraction"),
    "insurance": ("coverage", "yield_premium", "revenue_premium"),
}
_TOP_KEYS = ("format", "name", "scenarios", "sheet")
_OPTIONAL = ("scenarios", "sheet", "insurance", "marginals", "sources")

_TEXT_OR_COMMENT = re.compile(
    r'(?s)"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?'  # in double quotes
    r"|'''.*?'{3,5}|'[^'\n]*'|#[^\n]*"  # in single quotes, or after a #
)
_LONG_KEY = re.compile(rf"\.(?:[\w \t-]++\.){{{MAX_DEPTH}}}")

# What a line that is not TOML usually has wrong with it. The first match gives the mend.
_SYNTAX_MENDS = {
    r"[“”‘’„]": 'Replace the curly quotes with straight ones (").',
    r"[\u00a0\u2007\u202f\u200b\ufeff]": "It holds a no-break or invisible space. Type it again.",
    r'".*\\': "Inside double quotes, write / between folders, and \\\\ for any other backslash.",
    r"^```": "Delete the lines of backticks.",
    r"=\s*$": "Write a value after the equals sign.",
    r"\d\s*%": "Write a share as a decimal, such as 0.85 for 85%.",
    r"\$\s*\d": "Leave out the dollar sign.",
    r"=\s*\d+,\d+\s*$": "Write a decimal point, as in 3.88, and no thousands separator.",
    r"=\s*[\d.]+\s*,": "Put a list in square brackets.",
    r"[=\[,\s]\.\d": "Write a 0 before the decimal point.",
    r"\[.*\d(\s*;\s*|\s+)\d": "Put commas between the items of a list.",
    r"=\s*[\d.]+\s+\S": "Write the number alone, without its unit.",
    r"=\s*[^\W\d]": "Put text in double quotes.",
    r"^\w+( \w+)+\s*=": "Join the words of a key with _.",
}


def bundled_cases() -> list[str]:
    """The names of the cases that come with farmlib.

    >>> fl.bundled_cases()
    ['iowa-corn-corn', 'iowa-soybean-corn', 'paper-corn-corn', 'paper-soybean-corn', 'tiny']
    """
    return sorted(path.stem for path in DATA.glob("*.toml"))


def load_case(source: str | os.PathLike[str]) -> Case:
    """Load a bundled case by name, or a case file by path.

    A fault in the file or its scenario table is a :class:`CaseError` that says where it is and how
    to mend it.

    >>> fl.load_case("tiny")
    Case('Four seasons', 4 scenarios)
    """
    path = _find(source)
    raw = read_toml(path)
    with naming(path):
        _check_layout(raw)
        table_file = table_path(path, raw["scenarios"]) if "scenarios" in raw else None
        if table_file and not os.path.isfile(table_file):
            raise CaseError(
                f"scenarios is {quoted(raw['scenarios'])}, but there is no file {table_file}. "
                f"{opening.missing_file_mend(table_file)}"
            )
    table = read_scenarios(table_file, sheet=raw.get("sheet")) if table_file else None
    with naming(path):
        case = Case(
            name=raw["name"],
            **raw["farm"],
            timing_factor=raw["timing_factor"],
            response=Response(**raw["response"]),
            **raw.get("insurance", {}),
            scenarios=table,
            marginals=raw.get("marginals"),
            sources=raw.get("sources"),
        )
        if doubts.may_be_a_sample(case):  # making the case has voiced every other doubt
            for doubt in doubts.about_price_level(case).values():
                warn(doubt)
    return case


def _find(source: str | os.PathLike[str]) -> Path:
    path, bundled = opening.as_path("load_case", source), bundled_cases()
    if isinstance(source, str) and source in bundled:
        return DATA / f"{source}.toml"
    if not os.path.exists(path) and str(path) == path.stem:
        close = difflib.get_close_matches(path.stem.lower(), bundled, n=1)
        mend = f"Did you mean {close[0]!r}?" if close else opening.missing_file_mend(path)
        raise CaseError(
            f"{quoted(str(path))} is neither a file nor a bundled case. {mend} "
            f"The bundled cases are: {', '.join(bundled)}."
        )
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise CaseError(
            f"{path} is a table, not a case file. Load the .toml file that names it, "
            "or read it with read_scenarios()."
        )
    return path


def table_path(case_file: Path, written: str) -> Path:
    """Where a case file's table is: relative to the file itself, even if written on Windows."""
    folder = (case_file.resolve() if case_file.is_symlink() else case_file).parent
    path = folder / written
    return path if os.path.exists(path) else folder / written.replace("\\", "/")


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = opening.decode(path, opening.read_bytes(path, MAX_CASE_BYTES))
    too_deep = f"has keys or lists nested more than {MAX_DEPTH} deep, the limit. Flatten them."
    # tomllib's time and memory grow with the square of a dotted key's length, so look first.
    bare = _TEXT_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.end()) + 1
        raise CaseError(f"{path}, line {line} {too_deep}")
    try:
        raw = tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"{path} is not a case file: it {too_deep}") from None
    except ValueError as error:
        first = " But first save the file as UTF-8: its encoding may be the cause." * guessed
        raise CaseError(_syntax_fault(path, text, str(error)) + first) from None
    for name, value in raw.items():
        if _is_deeper(value, MAX_DEPTH):
            raise CaseError(f"{path}: {quoted(name)} {too_deep}")
    if guessed and not str(raw).isascii():
        warn(
            f"{path} is not UTF-8, so its letters were read as Western European (Windows-1252): "
            f"the name is {quoted(raw.get('name'))}. If any look wrong, save the file as UTF-8."
        )
    return raw


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inner)


def _syntax_fault(path: Path, text: str, reason: str) -> str:
    if text.startswith("{\\rtf"):
        return f"{path} was saved as rich text. Save it as plain text."
    lines = text.rstrip("\n").split("\n")
    at = re.search(r" \(at (?:line (\d+).*|end of document)\)$", reason)
    if not at:
        return f"{path} is not a case file ({quoted(reason)}). new_case() writes one to start from."
    number, reason = min(int(at[1] or len(lines)), len(lines)), reason[: at.start()]
    line = lines[number - 1].strip(" \t")
    code = re.sub(r'(^|\s)#[^"]*$', "", line[:500])
    mends = [mend for slip, mend in _SYNTAX_MENDS.items() if re.search(slip, code)]
    if "overwrite" in reason or "twice" in reason:
        mends = ["This key or section appears twice. Keep one."]
    elif "array" in reason and not re.search(r"\d\s*[%; ]\s*[\d,\]]", code):
        mends = ["Close each list with ], and put commas between its items."]
    mends.append("Write key = value, with text in double quotes and lists in square brackets.")
    return f"{path}, line {number}: cannot read {quoted(line)} ({reason}). {mends[0]}"


def _check_layout(raw: dict[str, Any]) -> None:
    version = raw.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise CaseError(
            f"format is {version}, which is newer than the format {FORMAT} that this farmlib "
            "reads. Upgrade farmlib."
        )
    if isinstance(version, bool) or version != FORMAT:
        raise CaseError(f"format is {quoted(version)}. Write format = {FORMAT}, without quotes.")
    sections = {name: keys for name, keys in SECTIONS.items() if name in raw}
    for name, keys in sections.items():
        _check_placing(name, raw[name], keys)
    _check_placing("", raw, _TOP_KEYS)
    known = (*_TOP_KEYS, *SECTIONS, "marginals", "sources")
    check_keys("the file", [*raw, *_OPTIONAL, "format"], known)
    if "format" not in raw:
        raise CaseError(f"the file has no 'format'. Start it with format = {FORMAT}.")
    for name, keys in sections.items():
        if raw[name] or name not in _OPTIONAL:
            check_keys(f"[{name}]", raw[name], keys)
    if ("scenarios" in raw) == ("marginals" in raw):
        raise CaseError(
            f"the file has {'both scenarios and' if 'scenarios' in raw else 'no scenarios or'} "
            '[marginals]. Give one: scenarios = "table.csv" goes above the first [section].'
        )
    if "sheet" in raw and "scenarios" not in raw:
        raise CaseError(f"sheet is {quoted(raw['sheet'])}, but no workbook is named. Delete it.")
    written = raw.get("scenarios", "-")
    if not isinstance(written, str) or not written or "\0" in written:
        raise CaseError(f"scenarios is {quoted(written)}. Write a file's name, in quotes.")
    if "marginals" in raw:
        _check_marginals(raw["marginals"])


def _check_placing(section: str, given: Any, keys: Iterable[str]) -> None:
    """A key under the wrong heading is not misspelt, and needs another mend."""
    if not isinstance(given, dict):
        raise CaseError(
            f"{section} is {quoted(given)}. Write a heading [{section}], and under it: "
            f"{', '.join(keys)}."
        )
    for home, its_keys in {"": _TOP_KEYS, **SECTIONS}.items():
        for key in given:
            if key in its_keys and key not in keys:
                here = f"under [{section}]" if section else "above the first [section]"
                there = f"under the heading [{home}]" if home else "above the first [section]"
                raise CaseError(f"{key} is {here}. Move it {there}.")


def _check_marginals(marginals: Any) -> None:
    _check_placing("marginals", marginals, MARGINALS)
    check_keys("[marginals]", marginals, MARGINALS)
    for name, columns in MARGINALS.items():
        keys = ("probability", *columns)
        _check_placing(f"marginals.{name}", marginals[name], keys)
        check_keys(f"[marginals.{name}]", marginals[name], keys)
        for key, values in marginals[name].items():
            if not isinstance(values, list):
                raise CaseError(
                    f"marginals.{name}.{key} is {quoted(values)}. Write a list, in square brackets."
                )
