"""Joining the loan service to the mail that comes in, if it is enabled."""

from bw.mail.partners import PartnerMail
from bw.workspace.workspace import Workspace


def partners_of(workspace: Workspace) -> PartnerMail | None:
    if "ill" not in workspace.services:
        return None
    from bw.services.ill.by_mail import MailDesk

    return MailDesk(workspace)
