PYTHON ?= python3
SITE ?= site
SMTP ?= 127.0.0.1:8025
HTTP ?= 127.0.0.1:8080
BIN := .venv/bin
READY := .venv/.ready
BWMAILD := $(BIN)/bwmaild --site $(SITE)

.PHONY: demo run test lint bench

demo: $(READY)
	@$(BIN)/bwmaild demo

test: $(READY)
	$(BIN)/pytest -n auto

bench: $(READY)
	$(BIN)/python tests/benchmarks/convert.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

run: $(READY) | $(SITE)/bw.sqlite3
	@echo 'A try-out site in $(SITE)/. It believes any From address, so keep it on this machine.'
	@echo 'Its agents are press@, issn@, nba@ and admin@example.org. In another terminal:'
	@echo
	@echo '  $(BWMAILD) deliver < docs/first-record.eml'
	@echo '  sleep 2; cat $(SITE)/outbox/new/*'
	@echo
	@echo 'Or send it over SMTP:'
	@echo
	@echo '  swaks --server $(SMTP) --from press@example.org --to bw@example.org --body help'
	@echo
	@echo 'docs/mail.md explains the commands. Ctrl-C stops the daemon.'
	@exec $(BWMAILD) serve --smtp $(SMTP) --http $(HTTP)

$(SITE)/bw.sqlite3: | $(READY)
	@$(BWMAILD) init --trust address 2>/dev/null || $(BWMAILD) init --trust address
	@$(BWMAILD) agent add Example-Press --email press@example.org --type publisher >/dev/null
	@$(BWMAILD) agent add ISSN-Centre --email issn@example.org --type identifier-agency --schemes ISSN >/dev/null
	@$(BWMAILD) agent add National-Library --email nba@example.org --type nba --views text,marc21 >/dev/null
	@$(BWMAILD) agent add Admin --email admin@example.org --type admin >/dev/null

$(READY): setup.cfg
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bwmaild needs Python 3.11 or later. Name one with PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
