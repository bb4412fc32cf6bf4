"""What is kept beside the rows of a record's versions: documents, comments and files.

It may use the rest of `bw.store`.
"""
