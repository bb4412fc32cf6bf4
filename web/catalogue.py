"""The catalogue's routes."""

from . import protocols

get_oai, post_oai, get_sru, post_sru = protocols.routes("catalogue", "")
