"""Work on many records, in short transactions and in other processes, so that nobody waits for it.

It may use the rest of `bw.workspace`.
"""
