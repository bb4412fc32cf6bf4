"""What a site has done in a period: its figures, and its bibliography.

It may use the store, the formats, `bw.workspace.records` and `bw.workspace.numbers`.
"""
