"""Interlibrary loans and document delivery."""

from importlib.util import find_spec

from bw.errors import SiteError

if find_spec("asn1tools") is None:
    raise SiteError("Loans need the package asn1tools. Install biblink-workspace[ill].")
