"""What every deck must satisfy, as functions that list its faults, and a small deck to try."""

import re

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.publish.slides import reading
from tools.publish.slides.deck import Deck
from tools.publish.slides.places import ChapterText

MOST_WORDS = 50
KINDS = ("{{vote}}", "{{equation}}", "{{code}}", "{{output}}", "## Your turn", "## Summary")
_NUMBER = r"\d[\d,]*\.?\d*"
_PROSE = r"""# 1. Hay

**How much?**

Hay is dear
in a hard winter.

$$a < b \tag{1.1}$$

| tons | cost |
|---|---|
| 20 | 2000 |

So buy little hay."""


def hay():
    """A small chapter, with its outputs. Its name is "hay"."""
    code = new_code_cell("x = 1\ny = 2\nz = 3", id="sum")
    code.outputs = [new_output("stream", text="<b>6</b>")]
    answer = new_code_cell('check("hay.tons", None)', id="answer")
    hidden = new_code_cell("assert x == 1\ny = 2", id="claim", metadata={"tags": ["remove-cell"]})
    return new_notebook(cells=[new_markdown_cell(_PROSE, id="prose"), code, answer, hidden])


def small(text, notebook=None):
    return Deck(reading.parse(text, "hay.md"), ChapterText("hay.ipynb", notebook or hay()))


def named(slide):
    return f'{slide.line}, "{slide.title}"'


def outline_faults(deck):
    file, count = deck.slides[0].line.file, len(deck.slides) + 1
    faults = [] if 20 <= count <= 35 else [f"{file}: {count} slides with the title, not 20 to 35"]
    found = ["{{" + each.name + "}}" for slide in deck.slides for each in slide.directives]
    found += [f"## {slide.title}" for slide in deck.slides]
    for kind in KINDS:
        if not any(each.startswith(kind) for each in found):
            faults.append(f"{file}: no slide has {kind}")
    for slide in deck.slides:
        text = re.sub(r"<span>.*?</span>", "", "".join(slide.markdown))
        prose = re.sub(r"\$\$.*?\$\$|\$.*?\$", "", text, flags=re.S)
        words = re.findall(r"[A-Za-z][\w'’-]*", prose)
        if len(words) > MOST_WORDS:
            faults.append(f"{named(slide)}: {len(words)} words, and the most is {MOST_WORDS}")
        if len(re.sub(r"<.*?>", "", deck.notes(slide)).strip()) < 20:
            faults.append(f"{named(slide)}: the chapter has no prose there for its notes")
    return faults


def number_faults(deck, executed):
    """A slide quotes only numbers that its chapter says or prints, so the two stay together."""

    def numbers(text):
        return {
            float(n.replace(",", "").rstrip("."))
            for n in re.findall(_NUMBER, text.replace("{,}", ""))
        }

    said = [cell.source for cell in executed.cells]
    for output in (output for cell in executed.cells for output in cell.get("outputs", [])):
        said.append(output.get("text") or output.get("data", {}).get("text/plain", ""))
    known = numbers(" ".join(said))
    return [
        f"{named(slide)}: {number:g} is not in the chapter"
        for slide in deck.slides
        for number in sorted(numbers(" ".join([slide.title, *slide.markdown])) - known)
    ]


def open_deck(page, address):
    page.goto(address)
    page.wait_for_function("window.Reveal?.isReady() && window.MathJax?.startup?.promise")
    page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready }")
    return page.evaluate("Reveal.getTotalSlides()")


def slide_faults(page, number):
    """Go to a slide, show all of it, and see that it fits and can be read."""
    page.evaluate("n => Reveal.slide(n, 0, 99)", number)
    page.wait_for_function(
        "!Reveal.getCurrentSlide().querySelector('.farm-chart:not([data-ready])')"
    )
    return page.evaluate(r"""async () => {
      await document.fonts.ready;
      const slide = Reveal.getCurrentSlide(), faults = new Set(), scale = Reveal.getScale();
      const title = slide.querySelector('h1, h2'), edge = slide.getBoundingClientRect();
      if (title.scrollWidth > title.clientWidth + 1) faults.add('the title is too long');
      const top = title.getBoundingClientRect().bottom;
      const content = '.body :is(p, li, table, pre, svg, mjx-math, label)';
      for (const e of slide.querySelectorAll(content)) {
        const box = e.getBoundingClientRect();
        if (!box.width || e.closest('mjx-assistive-mml')) continue;
        if (box.bottom > edge.bottom + 2 || box.top < top - 2) faults.add('it is too tall');
        if (box.right > edge.right + 2 || box.left < edge.left - 2) faults.add('it is too wide');
        if (e.matches('pre') && e.scrollWidth > e.clientWidth + 1) faults.add('it is too wide');
      }
      for (const svg of slide.querySelectorAll('.farm-view svg'))
        if (svg.getBoundingClientRect().height / scale < 0.75 * svg.getAttribute('height'))
          faults.add('the chart is too small to read');
      for (const m of slide.querySelectorAll('.math'))
        if (!m.querySelector('mjx-container') || m.querySelector('mjx-merror'))
          faults.add('bad TeX');
      if (/\{\{|\$\$|\\[a-z]{3,}|NaN|undefined/.test(slide.innerText)) faults.add('raw markup');
      return [...faults];
    }""")
