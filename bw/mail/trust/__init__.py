"""Whether a mail is run and answered: proof of its sender, tokens, bounces and loops."""
