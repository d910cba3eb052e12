"""Number each chapter's exercises in order, and rewrite the references to them.

``files`` reads and writes the book's text. ``references`` finds the exercises' numbers in it, and
``plan`` decides what each becomes.
"""
