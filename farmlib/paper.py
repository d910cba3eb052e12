"""The results that Emirhüseyinoğlu and Ryan (2022) print, and any two cases held against them.

The bundled ``paper-*`` cases were fitted to the rows marked "fitted". They are not the authors'
data, and their agreement with those rows validates nothing. The code is in book/studies/paper.py.
"""

from farmlib.common import content

__all__ = ["compare", "errors", "high_premiums", "results", "trials"]

_study = content.load("studies.paper")
compare = _study.compare
errors = _study.errors
high_premiums = _study.high_premiums
results = _study.results
trials = _study.trials
