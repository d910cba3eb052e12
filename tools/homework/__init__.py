"""Draw and write the problem sets and exams, whose questions are in book/homework.

``question`` says what a question is, and ``paper`` what a paper is. ``catalogue`` finds the book's
questions and papers, and ``pages`` writes them out.
"""
