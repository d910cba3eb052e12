"""The scenario trees of chapter 3."""

from collections.abc import Sequence

import altair as alt
import pandas as pd

from farmlib.charts import BLUE, INK, ORANGE

__all__ = ["tree"]

# Where things stand across the drawing, as shares of its width.
_ROOT, _CHANCE, _ELBOW, _LEAF = 0.03, 0.17, 0.3, 0.68


def tree(
    probability: pd.Series,
    leaves: Sequence[str],
    *,
    first: str | None = None,
    title: str,
    description: str,
) -> alt.LayerChart:
    """A branch for each scenario, named by the index of ``probability``, ending in a decision.

    ``first`` labels a decision that is made before the branching. Labels may have two short lines.
    """
    branches = pd.DataFrame(
        {
            "y": range(len(probability)),
            "name": probability.index,
            "chance": [f"probability {p:.2f}" for p in probability],
            "text": list(leaves),
        }
    )
    middle = (len(branches) - 1) / 2
    edges = [(_CHANCE, middle, _ELBOW, row) for row in branches.y]
    edges += [(_ELBOW, row, _LEAF, row) for row in branches.y]
    nodes = [(_LEAF, row, "decision") for row in branches.y] + [(_CHANCE, middle, "chance")]
    if first:
        edges.append((_ROOT, middle, _CHANCE, middle))
        nodes.append((_ROOT, middle, "decision"))

    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, 1]))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[len(branches) - 0.6, -0.4], nice=False))

    def placed(table: pd.DataFrame) -> alt.Chart:
        return alt.Chart(table).encode(x=x, y=y)

    kinds = ["decision", "chance"]
    along, end = placed(branches.assign(x=_ELBOW)), placed(branches.assign(x=_LEAF))
    layers = [
        placed(pd.DataFrame(edges, columns=["x", "y", "x2", "y2"]))
        .mark_rule(color=INK, strokeWidth=1.5)
        .encode(x2="x2:Q", y2="y2:Q"),
        placed(pd.DataFrame(nodes, columns=["x", "y", "kind"]))
        .mark_point(filled=True, size=320, opacity=1)
        .encode(
            color=alt.Color("kind:N", title=None).scale(domain=kinds, range=[BLUE, ORANGE]),
            shape=alt.Shape("kind:N", title=None).scale(domain=kinds, range=["square", "circle"]),
        ),
        along.mark_text(align="left", dx=7, dy=-10, fontWeight="bold").encode(text="name:N"),
        along.mark_text(align="left", dx=7, dy=12).encode(text="chance:N"),
        end.mark_text(align="left", dx=15, dy=-7, lineBreak="\n").encode(text="text:N"),
    ]
    if first:
        label = placed(pd.DataFrame({"x": [_ROOT], "y": [middle], "text": [first]}))
        words = label.mark_text(align="left", dx=-9, dy=-36, lineBreak="\n")
        layers.append(words.encode(text="text:N"))
    return alt.layer(*layers, height=62 * len(branches), title=title, description=description)
