"""What a typed answer says. The site's answers.js gets its patterns from here, in the key."""

import re
from typing import Any

import numpy as np

from farmlib.errors import check_length

#: Each is a regular expression in both Python and JavaScript, for text in lower case.
PATTERNS = {
    "trimming": r"""^[\s(\["'“‘`*]+|[\s)\]"'”’`*.]+$""",
    "noise": r"^[a-z_][\w *]*=|^about|(np\.)?(float64|int64|array)|us\$|usd|[$%~≈()\[\]{}]"
    r"|per ?cent|(/ ?|\ban? |\bper )?(ac(res?)?|bu(shels?)?|(lbs?|pounds?)( (of )?n\b)?|tons?)\b"
    r"|dollars?|mg/l",
    "minus": r"^\s*[-\u2212\u2013]\s*|[\u2212\u2013]",
    "thousands": r"(?<=\d)(?<!\b0),(?=\d{3}(?!\d))",
    "separator": r"[,;\s]+(?:and\s+)?",
    "number": r"^[-+]?(inf(inity)?|(\d+\.?\d*|\.\d+)(e[-+]?\d+|/[1-9]\d*)?)$",
}


def word(text: str) -> str:
    return re.sub(PATTERNS["trimming"], "", text.lower())


def wanted(size: int) -> str:
    return "one number" if size == 1 else f"a list of {size} numbers"


def unreadable(size: int) -> str:
    return f"The answer should be {wanted(size)}, with a point for decimals."


def _from_text(text: str, size: int) -> list[float]:
    """A comma marks thousands, unless the count comes right only by taking it as a separator."""
    plain = re.sub(PATTERNS["minus"], "-", re.sub(PATTERNS["noise"], "", word(text)))
    for reading in re.sub(PATTERNS["thousands"], "", plain), plain:
        parts = [part for part in re.split(PATTERNS["separator"], reading) if part]
        if len(parts) == size and all(re.match(PATTERNS["number"], p, re.ASCII) for p in parts):
            fractions = (part.partition("/") for part in parts)
            return [float(top) / float(bottom or 1) for top, _, bottom in fractions]
    raise ValueError(unreadable(size))


def _was_one_number(answer: Any) -> bool:
    """Whether a tuple is what Python makes of a number typed with commas, such as 4,560."""
    if not isinstance(answer, tuple) or len(answer) not in (2, 3):
        return False
    if type(answer[0]) is not int or not 0 < abs(answer[0]) < 1000:
        return False
    return all(
        type(part) in (int, float) and (100 <= part < 1000 or part == 0) for part in answer[1:]
    )


def numbers(answer: Any, like: Any) -> np.ndarray:
    """The answer as an array of the right shape. A ValueError says what was wanted instead."""
    size = int(np.size(like))
    if isinstance(answer, range):
        answer = check_length("The answer", answer)
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(type(part).__module__.startswith("cvxpy") for part in parts):
        raise ValueError("That is a CVXPY object. Solve the problem, and give its .value.")
    if size == 1 and _was_one_number(answer):
        answer = ",".join([str(answer[0]), *(f"{part:03}" for part in answer[1:])])
    elif parts and any(isinstance(part, str) for part in parts):
        answer = " ".join(map(str, parts))
    try:
        values = np.asarray(_from_text(answer, size) if isinstance(answer, str) else answer, float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(unreadable(size)) from None
    if values.size != size:
        many = " Is that one for each scenario, where an expectation was asked for?"
        raise ValueError(
            f"The answer should be {wanted(size)}, and you gave {values.size}."
            + (many if size == 1 < values.size else "")
        )
    if np.isnan(values).any():
        raise ValueError(f"The answer should be {wanted(size)}, with nothing missing.")
    return values.reshape(np.shape(like))
