"""Giving out ISBNs and other numbers from the site's ranges, each once.

It may use the store, the formats and `bw.workspace.records`.
"""
