"""Conditions and timers work for loans as they do for records."""

from tests.harness.false_clock import move
from tests.services.ill.libraries import CITATION, loan_in


def test_a_condition_can_name_the_partner_and_the_item(post, inland, harbour):
    rule = "[ILL_requested: x]\nwhen =\n  ILL.Partner is inland\n  DC.Title contains shoals\n"
    harbour.configure("etc/events.ini", rule + "actions = Answer(unfilled)")
    refused = loan_in(post.write(inland, f"request {CITATION}"))
    other = loan_in(post.write(inland, f"request {CITATION.replace('shoals', 'reefs')}"))
    assert inland.states(refused) == ["not-supplied"] != inland.states(other)


def test_a_reminder_lapses_when_the_request_is_answered(post, inland, harbour, settable_clock):
    rule = "[ILL_requested: x]\nafter = 1 day\nrepeat = 1 day\nactions = Notify ILL-reminder"
    harbour.configure("etc/events.ini", rule)
    loan = harbour.loan_for(loan_in(post.write(inland, f"request {CITATION}")))
    move(hours=25)
    post.write(harbour, "list")
    assert "nba@example.org" in [mail.to for mail in harbour.told("Reminder")]
    post.write(harbour, f"answer {loan} unfilled")
    harbour.mailbox.clear()
    move(hours=60)
    post.write(harbour, "list")
    assert harbour.told("Reminder") == []
