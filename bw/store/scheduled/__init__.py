"""What waits for its time: timers, the alerts of digests, and files for destinations.

It may use the rest of `bw.store`.
"""
