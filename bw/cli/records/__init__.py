"""Subcommands on files of records: convert, import, export and duplicates.

It may use `bw.cli.program` and the layers below the services.
"""
