"""A kernel's start-up file, for a run that nobody will look at: it computes, and shows nothing.

A what-if still computes every setting that the site's would, since a solver may fail at any one.
"""


def _draw_nothing() -> None:
    import itertools
    from typing import Any

    import altair as alt
    from IPython.core.interactiveshell import InteractiveShell

    from farmlib import widgets

    def what_if(compute: Any, draw: Any, **controls: Any) -> None:
        for values in itertools.product(*(control.values for control in controls.values())):
            compute(**dict(zip(controls, values, strict=True)))

    def explore(compute: Any, draw: Any, **controls: Any) -> None:
        usual_explore(compute, lambda *tables: blank, **controls)

    blank, usual_explore = alt.Chart().mark_point(), widgets.explore
    widgets.what_if, widgets.explore = what_if, explore
    shell: Any = InteractiveShell.instance()
    shell.display_formatter.format = lambda *_, **__: ({}, {})


if __name__ == "__main__":
    _draw_nothing()
