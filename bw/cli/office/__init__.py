"""Subcommands of an office that gives out numbers and reports on its work.

It may use `bw.cli.program` and the layers below the services.
"""
