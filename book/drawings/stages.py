"""The drawing of a three-stage scenario tree."""

from collections.abc import Mapping, Sequence

import altair as alt
import pandas as pd

from farmlib import charts

__all__ = ["tree"]

_ACROSS = (0.17, 0.48, 0.66)  # each stage's place, as a share of the width


def tree(
    stages: tuple[str, str, str],
    root: str,
    branches: Mapping[str, Sequence[str]],
    *,
    title: str,
    description: str,
) -> alt.LayerChart:
    """A root, a node for each key of ``branches``, and that node's leaves, under three headings.

    Labels may hold line breaks. Lines of up to 15 characters fit a phone (8 for the root).
    """
    count = sum(len(leaves) for leaves in branches.values())
    middle, first = (count - 1) / 2, 0
    nodes = [(_ACROSS[0], middle, _ACROSS[0], middle, root, "root")]
    for name, leaves in branches.items():
        y = first + (len(leaves) - 1) / 2
        nodes.append((_ACROSS[1], y, _ACROSS[0], middle, name, "upper" if y <= middle else "lower"))
        nodes += [(_ACROSS[2], n, _ACROSS[1], y, s, "leaf") for n, s in enumerate(leaves, first)]
        first += len(leaves)
    table = pd.DataFrame(nodes, columns=["x", "y", "from_x", "from_y", "label", "kind"])
    headings = pd.DataFrame({"x": [0, 0.36, _ACROSS[2]], "y": -0.75, "label": stages})

    def placed(rows: pd.DataFrame) -> alt.Chart:
        return alt.Chart(rows).encode(
            x=alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, 1], nice=False)),
            y=alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[count - 0.5, -1], nice=False)),
        )

    def words(kind: str, align: str, dx: int, dy: int) -> alt.Chart:
        text = placed(table[table.kind == kind]).encode(text="label:N")
        return text.mark_text(align=align, dx=dx, dy=dy, lineBreak="\n")

    return alt.layer(
        placed(table).mark_rule(strokeWidth=1.5).encode(x2="from_x:Q", y2="from_y:Q"),
        placed(table[table.kind != "leaf"]).mark_square(size=220, opacity=1, color=charts.BLUE),
        placed(table[table.kind == "leaf"]).mark_circle(size=130, opacity=1, color=charts.ORANGE),
        placed(headings).mark_text(align="left", fontWeight="bold").encode(text="label:N"),
        words("root", "right", -12, -14),
        words("upper", "right", -4, -32),
        words("lower", "right", -4, 20),
        words("leaf", "left", 11, -7),
        title=title,
        description=description,
        height=60 * count + 30,
    )
