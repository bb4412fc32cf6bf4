"""From the bytes of a mail to its text and its attachments."""
