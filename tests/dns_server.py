"""A DNS server on loopback that gives the answers that a test puts in, and DKIM keys for them."""

import base64
import socketserver
import threading
from contextlib import contextmanager
from functools import cache

import dns.message
import dns.rcode
import dns.rrset
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import rsa


@cache
def key_pair(name="first"):
    """Return a private key as PEM, and its TXT record."""
    key = rsa.generate_private_key(65537, 2048)
    private = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    public = key.public_key().public_bytes(
        forms.Encoding.DER, forms.PublicFormat.SubjectPublicKeyInfo
    )
    return private, "v=DKIM1; k=rsa; p=" + base64.b64encode(public).decode()


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        data, channel = self.request
        query = dns.message.from_wire(data)
        name, response = query.question[0].name, dns.message.make_response(query)
        self.server.asked.append(name.to_text(omit_final_dot=True))
        if text := self.server.records.get(self.server.asked[-1]):
            strings = " ".join(f'"{text[at : at + 200]}"' for at in range(0, len(text), 200))
            response.answer.append(dns.rrset.from_text(name, 60, "IN", "TXT", strings))
        else:
            response.set_rcode(self.server.otherwise)
        channel.sendto(response.to_wire(), self.client_address)


@contextmanager
def dns_server():
    with socketserver.UDPServer(("127.0.0.1", 0), _Handler) as server:
        server.records, server.asked, server.otherwise = {}, [], dns.rcode.NXDOMAIN
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()
