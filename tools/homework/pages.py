"""A paper and its answer sheet, as Markdown to edit and as a page to print."""

import re
from collections.abc import Iterator, Mapping
from itertools import count
from string import ascii_lowercase

from markdown_it import MarkdownIt

from tools.homework.paper import Drawn, Paper
from tools.homework.question import Part, Question, Written, listed, show

_STYLE = """
body { font: 11pt/1.45 Georgia, serif; max-width: 44em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; } h2 { font-size: 1.25em; } h3 { font-size: 1.05em; margin-top: 1.8em; }
h2, h3, p:has(+ ul), p:has(+ table) { break-after: avoid; }
table { border-collapse: collapse; margin: .7em 0; break-inside: avoid; }
th, td { border-bottom: 1px solid #999; padding: .15em .8em; text-align: left; }
p, ul { margin: .5em 0; }
section { break-inside: avoid; }
@page { margin: 2cm; @bottom-center { content: counter(page) " of " counter(pages); } }
"""
_NOTE = "The numbers in the questions are made up. Give answers to two decimal places"
_MARKING = (
    "Keep this from students. Each number in bold was found twice, by different methods, and each "
    "model written out here was solved. Allow for rounding, and accept any equivalent model or "
    "argument. For a listed slip we suggest half the marks, rounded down, and no further loss "
    "where its number is carried forward."
)


def markdown(paper: Paper, drawn: Drawn, chapters: Mapping[str, int], *, answers: bool) -> str:
    """``chapters`` gives the chapter of each question, by its name."""
    lines = [
        f"# {paper.title}{': answers' * answers}",
        _MARKING if answers else _rubric(paper, drawn, chapters),
    ]
    numbers = count(1)
    for heading, questions in drawn.items():
        if len(drawn) > 1:
            lines.append(f"## {heading or 'For everyone'}")
        for question in questions:
            lines.append(f"### {next(numbers)}. {question.title} ({question.marks} marks)")
            lines += _question(question, answers)
    return "\n\n".join(line.strip() for line in lines).replace("\n\n\n\n", "\n\n") + "\n"


def page(text: str) -> str:
    title = text.partition("\n")[0].lstrip("# ")
    body = MarkdownIt("commonmark", {"html": False}).enable("table").render(text)
    # A section keeps each question on one printed page.
    body = re.sub(r"(?s)(<h2>.*?)?<h3>.*?(?=<h[23]>|\Z)", r"<section>\n\g<0></section>\n", body)
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n{body}</html>\n"
    )


def _rubric(paper: Paper, drawn: Drawn, chapters: Mapping[str, int]) -> str:
    marks = sum(q.marks for questions in list(drawn.values())[:2] for q in questions)
    if paper.minutes is None:
        covered = sorted({chapters[name] for name in paper.questions})
        how = f"On chapter{'s' * (len(covered) > 1)} {listed(covered)}."
    else:
        how = f"{paper.minutes} minutes, by hand. You may use a calculator."
    if len(drawn) > 1:
        how += " Answer the first section, and the one for your course."
    return f"{how} There are {marks} marks. {_NOTE}, and show your working."


def _question(question: Question, answers: bool) -> Iterator[str]:
    yield question.story
    for letter, part in zip(ascii_lowercase, question.parts, strict=False):
        yield f"**({letter})** {part.ask} [{part.marks}]"
        if answers:
            yield "\n".join(f"- {line}" for line in _answer(part))


def _answer(part: Part | Written) -> list[str]:
    if isinstance(part, Written):
        return [f"{point} [1]" for point in part.points]
    slips = (f"{_rounded(wrong)} if the student {how}" for how, wrong in part.mistakes.items())
    return [f"**{_rounded(part.answer)}.** {part.working}", f"*Slips:* {'; '.join(slips)}."]


def _rounded(number: float) -> str:
    """To two places, with a half going up as it does by hand."""
    return show(round(number * (1 + 1e-12), 2))
