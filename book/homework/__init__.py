"""The questions of the problem sets and exams. None of this is in the wheel or on the site.

Each chapter's questions are in the file that has the chapter's name. A question is a function that
takes a ``Random`` and gives a ``Question``. Any other function there starts with an underscore.
``papers`` says which questions each paper has, and ``shared`` has what several chapters use.

A question's numbers are drawn from the seed, the paper's name and the function's name. To keep the
papers that a seed gives, keep those names, and the order of the function's draws.
"""
