"""Claims: the assertions in hidden cells and solutions, which hold the text to the results.

``running`` runs a notebook and collects the claims that fail, with ``in_kernel`` on the kernel's
side. ``arithmetic`` imitates an older processor, on which ``__main__`` checks them all again.
"""
