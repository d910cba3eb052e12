"""One problem, written seven ways: a ladder from model (7) as printed to a model with no gap.

``LADDER`` maps the name of each rung to a function from a case to a model. From "repaired" on,
every rung has the true optimum, over every real rate. The code is in book/studies/formulations.py.
"""

from farmlib.common import content

__all__ = ["LADDER", "compare"]

_study = content.load("studies.formulations")
LADDER = _study.LADDER
compare = _study.compare
