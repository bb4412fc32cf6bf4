"""The schema, as a list of named steps. Released steps never change: add one."""

MIGRATIONS: list[tuple[str, str]] = [
    (
        "workspace and mail",
        """
        CREATE TABLE agents (name TEXT PRIMARY KEY COLLATE NOCASE, profile TEXT NOT NULL);
        CREATE TABLE agent_versions (
            id INTEGER PRIMARY KEY,
            name TEXT NOT NULL,
            at TEXT NOT NULL,
            author TEXT NOT NULL,
            profile TEXT NOT NULL
        );

        -- A record's content is its latest version. These columns are for finding it.
        CREATE TABLE records (
            key INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            version INTEGER NOT NULL,
            status TEXT NOT NULL,
            owner TEXT NOT NULL,
            status_since TEXT NOT NULL,
            changed TEXT NOT NULL,
            expiry_due TEXT
        );
        CREATE INDEX records_by_owner ON records (owner);
        CREATE INDEX records_by_status ON records (status);
        CREATE INDEX records_by_expiry ON records (expiry_due) WHERE expiry_due IS NOT NULL;
        CREATE TABLE versions (
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            number INTEGER NOT NULL,
            at TEXT NOT NULL,
            agent TEXT NOT NULL,
            door TEXT NOT NULL,
            mail INTEGER,
            message_id TEXT NOT NULL,
            remark TEXT NOT NULL,
            content TEXT NOT NULL,
            PRIMARY KEY (record, number)
        );
        CREATE TABLE documents (
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            digest TEXT NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (record, digest)
        );
        CREATE TABLE reached (
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            status TEXT NOT NULL,
            PRIMARY KEY (record, status)
        ) WITHOUT ROWID;
        CREATE TABLE grants (
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            agent TEXT NOT NULL,
            reads_all INTEGER NOT NULL,
            PRIMARY KEY (record, agent)
        ) WITHOUT ROWID;
        CREATE VIRTUAL TABLE search USING fts5 (
            title, name, subject, publisher, identifier, date, note,
            tokenize = "unicode61 remove_diacritics 0 categories 'L* N* M* Co'"
        );
        CREATE TABLE purged (id TEXT PRIMARY KEY, at TEXT NOT NULL) WITHOUT ROWID;

        CREATE TABLE inbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            received TEXT NOT NULL,
            door TEXT NOT NULL,
            peer TEXT NOT NULL,
            sender TEXT,
            recipients TEXT NOT NULL,
            state TEXT NOT NULL DEFAULT 'waiting',
            attempts INTEGER NOT NULL DEFAULT 0,
            due TEXT NOT NULL,
            outcome TEXT NOT NULL DEFAULT '',
            fingerprint TEXT,
            spooled_as TEXT
        );
        CREATE UNIQUE INDEX inbox_spooled ON inbox (spooled_as) WHERE spooled_as IS NOT NULL;
        CREATE INDEX inbox_waiting ON inbox (id) WHERE state = 'waiting';
        CREATE INDEX inbox_by_fingerprint ON inbox (fingerprint) WHERE fingerprint IS NOT NULL;
        -- Apart from its state, so that updating the state does not write the mail again.
        CREATE TABLE inbox_bodies (
            mail INTEGER PRIMARY KEY REFERENCES inbox ON DELETE CASCADE,
            raw BLOB NOT NULL
        );
        CREATE TABLE outbox (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            created TEXT NOT NULL,
            kind TEXT NOT NULL,
            recipient TEXT NOT NULL COLLATE NOCASE,
            message_id TEXT NOT NULL,
            state TEXT NOT NULL DEFAULT 'waiting',
            attempts INTEGER NOT NULL DEFAULT 0,
            due TEXT NOT NULL,
            error TEXT NOT NULL DEFAULT ''
        );
        CREATE INDEX outbox_waiting ON outbox (id) WHERE state = 'waiting';
        CREATE INDEX outbox_notices ON outbox (recipient, created) WHERE kind = 'notice';
        CREATE TABLE outbox_bodies (
            mail INTEGER PRIMARY KEY REFERENCES outbox ON DELETE CASCADE,
            raw BLOB NOT NULL
        );

        CREATE TABLE alerts (
            id INTEGER PRIMARY KEY,
            at TEXT NOT NULL,
            agent TEXT NOT NULL,
            record TEXT NOT NULL,
            text TEXT NOT NULL
        );
        CREATE INDEX alerts_by_agent ON alerts (agent);
        CREATE TABLE alarms (
            id INTEGER PRIMARY KEY,
            at TEXT NOT NULL,
            severity TEXT NOT NULL,
            text TEXT NOT NULL,
            mailed INTEGER NOT NULL DEFAULT 0
        );
        CREATE INDEX alarms_by_time ON alarms (at);
        CREATE INDEX alarms_unmailed ON alarms (id) WHERE NOT mailed;
        CREATE TABLE log (
            id INTEGER PRIMARY KEY,
            at TEXT NOT NULL,
            kind TEXT NOT NULL,
            agent TEXT NOT NULL,
            mail INTEGER,
            record TEXT NOT NULL,
            detail TEXT NOT NULL
        );
        CREATE TABLE schedule (event TEXT PRIMARY KEY COLLATE NOCASE, last_run TEXT NOT NULL);
        CREATE TABLE configurations (id INTEGER PRIMARY KEY, at TEXT NOT NULL, files TEXT NOT NULL);
        """,
    ),
    (
        "imports",
        """
        -- How an agent's files refer to a record, so that sending one again updates it.
        CREATE TABLE import_keys (
            agent TEXT NOT NULL,
            key TEXT NOT NULL,
            record TEXT NOT NULL,
            PRIMARY KEY (agent, key, record)
        ) WITHOUT ROWID;
        CREATE INDEX import_keys_by_record ON import_keys (record);
        -- The values of an agent's last import of a record, as JSON.
        CREATE TABLE imported (
            record TEXT NOT NULL,
            agent TEXT NOT NULL,
            sent TEXT NOT NULL,
            PRIMARY KEY (record, agent)
        );
        -- The versions that an agent was sent as MARC.
        CREATE TABLE deliveries (
            record TEXT NOT NULL,
            agent TEXT NOT NULL,
            version INTEGER NOT NULL,
            PRIMARY KEY (record, agent, version)
        ) WITHOUT ROWID;
        -- Alerts that wait for the end of their import, to go out as one digest.
        CREATE TABLE held_alerts (
            id INTEGER PRIMARY KEY,
            batch TEXT NOT NULL,
            at TEXT NOT NULL,
            actor TEXT NOT NULL,
            record TEXT NOT NULL,
            recipient TEXT NOT NULL,
            alert TEXT NOT NULL,
            scheme TEXT NOT NULL
        );
        CREATE INDEX held_alerts_by_batch ON held_alerts (batch, at);
        """,
    ),
    (
        "proof, registration and loops",
        """
        ALTER TABLE inbox ADD COLUMN login TEXT NOT NULL DEFAULT '';
        ALTER TABLE inbox ADD COLUMN proof TEXT NOT NULL DEFAULT '';
        CREATE TABLE holds (
            mail INTEGER PRIMARY KEY REFERENCES inbox ON DELETE CASCADE,
            agent TEXT NOT NULL,
            address TEXT NOT NULL COLLATE NOCASE,
            digest TEXT NOT NULL,
            details TEXT NOT NULL,
            expires TEXT NOT NULL,
            state TEXT NOT NULL,
            notice TEXT NOT NULL,
            fingerprint TEXT,
            token TEXT UNIQUE
        );
        CREATE INDEX holds_by_notice ON holds (notice);
        CREATE INDEX holds_by_fingerprint ON holds (fingerprint);
        CREATE INDEX holds_waiting ON holds (expires) WHERE state = 'waiting';
        CREATE TABLE applications (
            name TEXT PRIMARY KEY COLLATE NOCASE,
            at TEXT NOT NULL,
            profile TEXT NOT NULL
        );
        CREATE TABLE paces (
            agent TEXT PRIMARY KEY,
            day TEXT NOT NULL,
            replies INTEGER NOT NULL,
            last TEXT NOT NULL,
            digest TEXT NOT NULL,
            suspicion INTEGER NOT NULL,
            paused INTEGER NOT NULL
        );
        -- The last UID that was fetched from an IMAP folder.
        CREATE TABLE mailboxes (folder TEXT PRIMARY KEY, uid INTEGER NOT NULL);
        DROP INDEX outbox_notices;
        CREATE INDEX outbox_by_kind ON outbox (kind, created);
        CREATE INDEX outbox_by_message_id ON outbox (message_id);
        CREATE INDEX outbox_by_recipient ON outbox (recipient, state);
        """,
    ),
    (
        "web",
        """
        CREATE TABLE links (
            digest TEXT PRIMARY KEY,
            purpose TEXT NOT NULL,
            details TEXT NOT NULL,
            expires TEXT NOT NULL
        );
        ALTER TABLE configurations ADD COLUMN author TEXT NOT NULL DEFAULT '';
        CREATE INDEX log_by_mail ON log (mail) WHERE mail IS NOT NULL;
        """,
    ),
    (
        "tallies and the audit log",
        """
        -- A status, with all that a record has had. These two decide which agencies see it.
        CREATE TABLE stages (
            id INTEGER PRIMARY KEY,
            status TEXT NOT NULL,
            reached TEXT NOT NULL,
            UNIQUE (status, reached)
        );
        CREATE TEMP VIEW staged AS SELECT key, status, (
            SELECT json_group_array(status)
            FROM (SELECT status FROM reached WHERE record = key ORDER BY status)
        ) AS reached FROM records;
        INSERT INTO stages (status, reached) SELECT DISTINCT status, reached FROM staged;
        ALTER TABLE records ADD COLUMN stage INTEGER NOT NULL DEFAULT 0;
        UPDATE records SET stage = (
            SELECT id FROM staged JOIN stages USING (status, reached) WHERE key = records.key
        );
        DROP VIEW staged;
        DROP TABLE reached;
        DROP INDEX records_by_owner;
        DROP INDEX records_by_status;
        CREATE INDEX records_by_stage ON records (stage);
        CREATE INDEX records_by_owner ON records (owner, stage);
        CREATE INDEX records_deleted ON records (status_since) WHERE status = 'deleted';
        CREATE INDEX grants_by_agent ON grants (agent);

        -- So that a list need not count its records. The owner '' stands for all.
        CREATE TABLE tallies (
            owner TEXT NOT NULL,
            stage INTEGER NOT NULL,
            records INTEGER NOT NULL,
            PRIMARY KEY (owner, stage)
        ) WITHOUT ROWID;
        INSERT INTO tallies SELECT owner, stage, count(*) FROM records GROUP BY owner, stage;
        INSERT INTO tallies SELECT '', stage, count(*) FROM records GROUP BY stage;
        CREATE TRIGGER tally_insert AFTER INSERT ON records BEGIN
            INSERT INTO tallies VALUES (new.owner, new.stage, 1), ('', new.stage, 1)
            ON CONFLICT (owner, stage) DO UPDATE SET records = records + 1;
        END;
        CREATE TRIGGER tally_update AFTER UPDATE OF owner, stage ON records
        WHEN (old.owner, old.stage) != (new.owner, new.stage) BEGIN
            UPDATE tallies SET records = records - 1
            WHERE owner IN (old.owner, '') AND stage = old.stage;
            INSERT INTO tallies VALUES (new.owner, new.stage, 1), ('', new.stage, 1)
            ON CONFLICT (owner, stage) DO UPDATE SET records = records + 1;
        END;
        CREATE TRIGGER tally_delete AFTER DELETE ON records BEGIN
            UPDATE tallies SET records = records - 1
            WHERE owner IN (old.owner, '') AND stage = old.stage;
        END;

        ALTER TABLE log ADD COLUMN failed INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE log ADD COLUMN facts TEXT NOT NULL DEFAULT '';
        ALTER TABLE alarms ADD COLUMN repeats INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE inbox ADD COLUMN crashes INTEGER NOT NULL DEFAULT 0;
        CREATE INDEX inbox_unfinished ON inbox (state) WHERE state != 'done';
        CREATE INDEX outbox_unsent ON outbox (state) WHERE state != 'sent';
        CREATE INDEX outbox_due ON outbox (due) WHERE state = 'waiting';
        """,
    ),
    (
        "a finer search index, and services",
        """
        ALTER TABLE search RENAME TO former_search;
        CREATE VIRTUAL TABLE search USING fts5 (
            title, name, subject, publisher, identifier, date, note,
            series, person, body, conference, dewey, udc, class, isbn, issn, nbn, language,
            year, state,
            tokenize = "unicode61 remove_diacritics 0 categories 'L* N* M* Co'", columnsize = 0
        );
        -- This serves `find` at once. The daemon then fills the finer columns.
        INSERT INTO search (rowid, title, name, subject, publisher, identifier, date, note, state)
        SELECT key, title, name, subject, publisher, identifier, date, note, 'state' || hex(status)
        FROM former_search JOIN records ON key = former_search.rowid;
        DROP TABLE former_search;
        CREATE TABLE outdated_index (
            record INTEGER PRIMARY KEY REFERENCES records ON DELETE CASCADE
        );
        INSERT INTO outdated_index SELECT key FROM records;

        -- How many of its own steps each optional service has applied.
        CREATE TABLE service_formats (service TEXT PRIMARY KEY, format INTEGER NOT NULL);
        """,
    ),
    (
        "keys for finding duplicates",
        """
        CREATE TABLE match_keys (
            key INTEGER NOT NULL,
            record INTEGER NOT NULL,
            PRIMARY KEY (key, record)
        ) WITHOUT ROWID;
        INSERT OR IGNORE INTO outdated_index SELECT key FROM records;
        """,
    ),
    (
        "mail that a mailbox would not give, and a provider's sending limits",
        """
        CREATE TABLE unfetched (
            folder TEXT NOT NULL,
            uid INTEGER NOT NULL,
            failures INTEGER NOT NULL,
            PRIMARY KEY (folder, uid)
        ) WITHOUT ROWID;
        -- Of a mail that has gone out, `due` is the time at which it did.
        CREATE INDEX outbox_taken ON outbox (due) WHERE state IN ('sent', 'bounced');
        """,
    ),
    (
        "threads, comments, and the address that wrote",
        """
        ALTER TABLE versions ADD COLUMN address TEXT NOT NULL DEFAULT '';
        -- The records that a mail to or from an agent is about.
        CREATE TABLE threads (
            message_id TEXT NOT NULL,
            agent TEXT NOT NULL,
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            version INTEGER NOT NULL,
            has_form INTEGER NOT NULL,
            line TEXT NOT NULL,
            PRIMARY KEY (message_id, agent, record)
        ) WITHOUT ROWID;
        CREATE INDEX threads_by_record ON threads (record, agent, version);
        CREATE TABLE comments (
            id INTEGER PRIMARY KEY,
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            at TEXT NOT NULL,
            agent TEXT NOT NULL,
            address TEXT NOT NULL,
            version INTEGER NOT NULL,
            text TEXT NOT NULL,
            kind TEXT NOT NULL
        );
        CREATE INDEX comments_by_record ON comments (record);
        """,
    ),
    (
        "files that are kept with a record",
        """
        CREATE TABLE files (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            record INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
            agent TEXT NOT NULL,
            kind TEXT NOT NULL,
            name TEXT NOT NULL,
            media_type TEXT NOT NULL,
            size INTEGER NOT NULL,
            sha256 TEXT NOT NULL,
            at TEXT NOT NULL
        );
        CREATE INDEX files_by_record ON files (record);
        CREATE INDEX files_by_agent ON files (agent, size);
        -- In pieces, so that no file has to be in memory as a whole.
        CREATE TABLE file_pieces (
            file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
            number INTEGER NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (file, number)
        );
        """,
    ),
    (
        "timers, digests and deliveries",
        """
        -- As JSON: the rules that changed this version, each with its fields.
        ALTER TABLE versions ADD COLUMN rules TEXT NOT NULL DEFAULT '';
        CREATE TABLE timers (
            record TEXT NOT NULL,
            rule TEXT NOT NULL,
            event TEXT NOT NULL,
            since TEXT NOT NULL,
            status TEXT NOT NULL,
            previous TEXT NOT NULL,
            agent TEXT NOT NULL,
            fired TEXT NOT NULL,
            fired_for TEXT NOT NULL,
            due TEXT,
            PRIMARY KEY (record, rule)
        ) WITHOUT ROWID;
        CREATE INDEX timers_due ON timers (due) WHERE due IS NOT NULL;
        -- The rules by which the timers were set, so that an edit is noticed.
        CREATE TABLE timer_rules (rule TEXT PRIMARY KEY, content TEXT NOT NULL);
        -- A timed section that is under way, and the last record that it has looked at.
        CREATE TABLE timed_runs (event TEXT PRIMARY KEY COLLATE NOCASE, record INTEGER NOT NULL);
        CREATE TABLE digest_alerts (
            id INTEGER PRIMARY KEY,
            due TEXT NOT NULL,
            recipient TEXT NOT NULL,
            record TEXT NOT NULL,
            subject TEXT NOT NULL,
            text TEXT NOT NULL
        );
        CREATE INDEX digest_alerts_due ON digest_alerts (due);
        CREATE INDEX digest_alerts_by_recipient ON digest_alerts (recipient);

        -- Records that wait to go to a destination in one file.
        CREATE TABLE collected (
            id INTEGER PRIMARY KEY,
            at TEXT NOT NULL,
            destination TEXT NOT NULL,
            view TEXT NOT NULL,
            record TEXT NOT NULL,
            version INTEGER NOT NULL,
            UNIQUE (record, destination, view)
        );
        CREATE INDEX collected_by_destination ON collected (destination);
        -- Files on their way to a destination, and the calls of plug-ins after a commit.
        CREATE TABLE transfers (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            created TEXT NOT NULL,
            destination TEXT NOT NULL,
            name TEXT NOT NULL,
            media_type TEXT NOT NULL,
            notes TEXT NOT NULL,
            key TEXT NOT NULL,
            state TEXT NOT NULL DEFAULT 'waiting',
            attempts INTEGER NOT NULL DEFAULT 0,
            due TEXT NOT NULL,
            error TEXT NOT NULL DEFAULT ''
        );
        CREATE INDEX transfers_by_destination ON transfers (state, destination);
        CREATE INDEX transfers_unsent ON transfers (state) WHERE state != 'sent';
        CREATE TABLE transfers_bodies (
            mail INTEGER PRIMARY KEY REFERENCES transfers ON DELETE CASCADE,
            raw BLOB NOT NULL
        );
        """,
    ),
    (
        "ranges of numbers, turns, and long work",
        """
        CREATE TABLE numbered_schemes (scheme TEXT PRIMARY KEY);
        CREATE TABLE ranges (
            scheme TEXT NOT NULL,
            pattern TEXT NOT NULL,
            first INTEGER NOT NULL,
            last INTEGER NOT NULL,
            name TEXT NOT NULL,
            holder TEXT NOT NULL,
            next INTEGER NOT NULL,
            free INTEGER NOT NULL,
            series TEXT NOT NULL,
            is_closed INTEGER NOT NULL,
            is_unconfirmed INTEGER NOT NULL,
            created TEXT NOT NULL,
            id INTEGER PRIMARY KEY AUTOINCREMENT
        );
        CREATE INDEX ranges_in_order ON ranges (scheme, pattern, first);
        CREATE INDEX ranges_by_holder ON ranges (holder);
        CREATE TABLE numbers (
            scheme TEXT NOT NULL,
            key TEXT NOT NULL,
            number TEXT NOT NULL,
            series TEXT,
            serial INTEGER,
            how TEXT NOT NULL,
            holder TEXT NOT NULL,
            record TEXT NOT NULL,
            form TEXT NOT NULL,
            at TEXT NOT NULL,
            agent TEXT NOT NULL,
            title TEXT NOT NULL,
            cancelled TEXT NOT NULL,
            reason TEXT NOT NULL,
            PRIMARY KEY (scheme, key)
        ) WITHOUT ROWID;
        CREATE INDEX numbers_in_order ON numbers (scheme, series, serial);
        CREATE INDEX numbers_by_record ON numbers (record) WHERE record != '';
        CREATE INDEX numbers_by_title ON numbers (holder, title) WHERE record = '' AND title != '';
        -- The views that a rule attaches to an alert, and what else the alert must say.
        ALTER TABLE held_alerts ADD COLUMN views TEXT NOT NULL DEFAULT '';
        ALTER TABLE held_alerts ADD COLUMN notes TEXT NOT NULL DEFAULT '';
        -- Waiting mail is taken by its turn, and then by its id.
        ALTER TABLE inbox ADD COLUMN author TEXT NOT NULL DEFAULT '';
        ALTER TABLE inbox ADD COLUMN turn INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE outbox ADD COLUMN turn INTEGER NOT NULL DEFAULT 0;
        CREATE INDEX inbox_by_author ON inbox (author) WHERE state = 'waiting';
        CREATE INDEX inbox_in_turn ON inbox (turn) WHERE state = 'waiting';
        CREATE INDEX outbox_in_turn ON outbox (turn) WHERE state = 'waiting';
        -- Unless it is NULL, `data` is deflated: by itself if it is '', or else with the record's
        -- document of that digest as the dictionary.
        ALTER TABLE documents ADD COLUMN base TEXT;
        DROP INDEX import_keys_by_record;
        CREATE INDEX import_contents ON import_keys (record) WHERE key GLOB 'content:*';
        -- A mail that is run in several transactions, and as JSON what the earlier ones have done.
        CREATE TABLE mail_parts (
            mail INTEGER PRIMARY KEY REFERENCES inbox ON DELETE CASCADE,
            batch TEXT NOT NULL,
            agent TEXT NOT NULL,
            done TEXT NOT NULL
        );
        -- Long work: how many items it has taken, and what each of its transactions has to report.
        CREATE TABLE progress (
            batch TEXT NOT NULL,
            step INTEGER NOT NULL,
            at TEXT NOT NULL,
            items INTEGER NOT NULL,
            state TEXT NOT NULL,
            PRIMARY KEY (batch, step)
        );
        CREATE TABLE progress_slices (
            batch TEXT NOT NULL,
            step INTEGER NOT NULL,
            start INTEGER NOT NULL,
            results TEXT NOT NULL,
            details BLOB NOT NULL,
            PRIMARY KEY (batch, step, start),
            FOREIGN KEY (batch, step) REFERENCES progress ON DELETE CASCADE
        );
        """,
    ),
]
