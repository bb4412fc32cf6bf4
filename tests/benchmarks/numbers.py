"""What a mail that gets a number costs with few used numbers, and with a million."""

from tests.benchmarks import load, mail, samples

FEW, MANY, MAILS, RUNS = 1_000, 1_000_000, 100, 20
_FIRST = 979_000_000_000
_RULES = (
    "[BWR_created: x]\nactions = Assign ISMN\n[BWR.Status_set_to_<identifier>-assigned]\nactions ="
)


def _site(root, used):
    """Every other number is used, and half of those lie ahead and have to be passed over."""
    office = samples.site(root)
    office.configure("etc/events.ini", _RULES)
    office.cli("range", "add", "ISMN", "979-0-000-00000 979-0-099-99999")
    office.sql(
        """WITH RECURSIVE n (serial) AS (
            SELECT ?1 UNION ALL SELECT serial + 2 FROM n WHERE serial + 2 < ?1 + 2 * ?2
        ) INSERT INTO numbers
        SELECT 'ISMN', serial, serial, '', serial, 'loaded', '', '', '', '', '', '', '', ''
        FROM n""",
        *(_FIRST, used),
    )
    office.sql("UPDATE ranges SET next = ?1 + ?2, free = free - ?2", _FIRST, used)
    return office


def main(scratch):
    offices = [_site(scratch(), used) for used in (FEW, MANY)]
    few, many = mail.rates_in_turn(offices, MAILS, RUNS)
    for office in offices:
        assert office.sql("SELECT count(*) FROM numbers WHERE how = 'given'") == [(office.count(),)]
    print(f"Mails that get a number, with {FEW:,} and {MANY:,} used, median of {RUNS} runs in turn")
    print(f"  {load.spread(few)} and {load.spread(many)}: {load.ratio(few, many):.2f} of the cost")
