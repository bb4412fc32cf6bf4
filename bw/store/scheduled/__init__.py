"""What waits for its time or is under way: timers, digests, files for destinations, and long work.

It may use the rest of `bw.store`.
"""
