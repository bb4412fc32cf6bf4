"""What is made of a record for the printer: its barcodes, and its description in a set layout.

It may use `bw.config`, `bw.model` and `bw.formats.marc`.
"""
