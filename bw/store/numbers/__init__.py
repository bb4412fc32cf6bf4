"""The ranges of numbers that a site gives out, and the ledger of those that are used.

It may use `bw.store.sqlite`. Look-ups by key do not wait, so that an edit in memory can ask.
"""
