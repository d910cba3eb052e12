"""The timeline of chapter 1."""

import altair as alt
import pandas as pd

from farmlib.charts import BLUE, GREY, INK, ORANGE

__all__ = ["timeline"]

# A month, what the farmer does, whether that is a decision, and what she learns. Time runs down
# the page and the lines are short, so that the drawing fits a phone.
_YEAR = (
    ("Nov", "Choose the rate\nand the timing", True, ""),
    ("", "Fall nitrogen\ngoes on", False, ""),
    ("Mar", "Choose insurance,\nby 15 March", True, ""),
    ("Apr", "Spring nitrogen, or\n40% of a split", False, "Is the spring too\nwet for fieldwork?"),
    ("May", "Plant, on time\nor late", True, ""),
    ("Jun", "Sidedress, or the\nrest of a split", False, "How many days are\nfit for fieldwork?"),
    ("Aug", "", False, "How much rain?\nHow much heat?"),
    ("Oct", "Harvest\nand sell", False, "What price does\ncorn fetch?"),
)
_LEFT, _RIGHT = (0.0, 0.44), (0.56, 1.0)


def _boxes() -> pd.DataFrame:
    boxes = []
    for row, (_, does, decides, learns) in enumerate(_YEAR):
        if does:
            boxes.append((row, *_LEFT, does, "decision" if decides else "fieldwork"))
        if learns:
            boxes.append((row, *_RIGHT, learns, "news"))
    table = pd.DataFrame(boxes, columns=["y", "left", "right", "text", "kind"])
    return table.assign(x=(table.left + table.right) / 2, top=table.y - 0.42, foot=table.y + 0.42)


def timeline() -> alt.LayerChart:
    """What the farmer does, beside what she learns, from one harvest to the next."""
    across = {"type": "quantitative", "axis": None, "scale": alt.Scale(domain=[0, 1])}
    scale = alt.Scale(domain=[len(_YEAR) - 0.5, -1.1], nice=False)
    down = {"type": "quantitative", "axis": None, "scale": scale}
    x, y = alt.X("x", **across), alt.Y("y", **down)

    kinds = alt.Scale(domain=["decision", "fieldwork", "news"], range=[BLUE, GREY, ORANGE])
    boxes = alt.Chart(_boxes())
    frames = boxes.mark_rect(opacity=0.28, cornerRadius=5).encode(
        x=alt.X("left", **across),
        x2="right:Q",
        y=alt.Y("top", **down),
        y2="foot:Q",
        color=alt.Color("kind:N", scale=kinds, title=None, legend=alt.Legend(symbolOpacity=0.4)),
    )
    words = boxes.mark_text(lineBreak="\n", dy=-7).encode(x=x, y=y, text="text:N")

    labels = [(0.5, float(row), month) for row, (month, *_) in enumerate(_YEAR) if month]
    labels += [(sum(_LEFT) / 2, -0.8, "She does"), (sum(_RIGHT) / 2, -0.8, "She learns")]
    headings = alt.Chart(pd.DataFrame(labels, columns=["x", "y", "text"]))
    rows = [row for row, (month, *_) in enumerate(_YEAR) if month]
    gaps = pd.DataFrame({"x": 0.5, "y": rows[:-1], "foot": rows[1:]})
    spine = alt.Chart(gaps.assign(y=gaps.y + 0.25, foot=gaps.foot - 0.25))
    return alt.layer(
        frames,
        words,
        spine.mark_rule(color=INK).encode(x=x, y=y, y2="foot:Q"),
        headings.mark_text(fontWeight="bold").encode(x=x, y=y, text="text:N"),
        height=48 * len(_YEAR) + 30,
        title="The big decisions come first, and the news comes afterwards",
        description="A timeline from November to the next October. The farmer chooses the rate, "
        "the timing and the insurance before she learns anything. From April on she learns about "
        "the spring, the field days in June, the rain and heat, and last of all the price.",
    )
