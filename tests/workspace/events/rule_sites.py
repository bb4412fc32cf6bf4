"""What the tests of a site's rules share."""

ON = "BWR.Status_set_to_"
SUBMITTED = ON + "Publisher-complete"


def told(mails):
    """The mailboxes that got them."""
    return sorted(mail.to.partition("@")[0] for mail in mails)


def add_agent(office, name, kind, *options):
    address = f"{name.lower()}@example.org"
    office.cli("agent", "add", name, "--type", kind, "--email", address, *options)
