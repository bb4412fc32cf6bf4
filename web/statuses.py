"""The HTTP status that goes with each kind of refusal."""

from bw.errors import Phrase

_KEYS: dict[int, tuple[str, ...]] = {
    400: ("request-malformed", "page-malformed", "search-words"),
    401: ("login-needed",),
    403: (
        *("power-missing", "privilege-low", "not-manager", "read-only", "upload-unseen"),
        *("form-foreign", "registration-closed", "status-not-yours"),
    ),
    404: (
        *(
            "record-unknown",
            "id-malformed",
            "id-mistyped",
            "is-deleted",
            "is-merged",
            "view-unknown",
        ),
        *("file-not-kept", "view-absent", "page-unknown", "agent-unknown", "file-not-editable"),
    ),
    405: ("method-unknown", "view-one-way"),
    409: (
        "locked",
        "locked-by-status",
        "status-out-of-order",
        "upload-conflict",
        "status-decided",
        "file-changed",
    ),
    410: ("link-spent", "upload-forgotten"),
    412: ("record-changed",),
    413: ("quota-full",),
    429: ("too-many-guesses",),
    500: ("site-fault",),
    503: ("site-busy",),
}


def declare(status: int, *keys: str) -> None:
    """For the refusals of a service."""
    _KEYS[status] = (*_KEYS.get(status, ()), *keys)


def status_of(phrase: Phrase) -> int:
    otherwise = 403 if phrase.key.endswith("-forbidden") else 422
    return next((status for status, keys in _KEYS.items() if phrase.key in keys), otherwise)
