"""Comparisons that one part of the book makes. Readers reach them by their addresses in farmlib."""
