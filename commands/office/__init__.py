"""Commands of an office that gives out numbers and reports on its work.

It may use `bw.mail` and the layers below it.
"""
