-- Times are milliseconds since 1970, UTC. Nodes are known by their addresses in keys.json.
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;

-- Written in one transaction with the readings, so that none is lost or stored twice.
CREATE TABLE progress (
    address INTEGER PRIMARY KEY,
    stamp BLOB NOT NULL,
    series BLOB NOT NULL,
    wanted INTEGER NOT NULL,
    stored INTEGER NOT NULL,
    dropped INTEGER NOT NULL,
    seen INTEGER,
    parent INTEGER
);

CREATE TABLE quantities (
    id INTEGER PRIMARY KEY,
    address INTEGER NOT NULL,
    name TEXT NOT NULL,
    channel INTEGER NOT NULL,
    scale INTEGER NOT NULL,
    unit TEXT NOT NULL,
    UNIQUE (address, channel)
);

-- The value is in 1/scale units. The number only parts readings that share a time.
CREATE TABLE readings (
    quantity INTEGER NOT NULL,
    time INTEGER NOT NULL,
    number INTEGER NOT NULL,
    value INTEGER NOT NULL,
    PRIMARY KEY (quantity, time, number)
) WITHOUT ROWID;

-- Readings past the retention, rolled up by the hour that begins at `time`.
CREATE TABLE hourly (
    quantity INTEGER NOT NULL,
    time INTEGER NOT NULL,
    count INTEGER NOT NULL,
    total INTEGER NOT NULL,
    least INTEGER NOT NULL,
    most INTEGER NOT NULL,
    PRIMARY KEY (quantity, time)
) WITHOUT ROWID;

-- An id is the time of acceptance, raised where needed so that ids only grow. A setting has no expiry.
CREATE TABLE commands (
    id INTEGER PRIMARY KEY,
    address INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    accepted INTEGER NOT NULL,
    expires INTEGER,
    origin TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'pending',
    settled INTEGER
);
CREATE INDEX pending_commands ON commands (id) WHERE status = 'pending';

-- The latest setting of each key, and what the site file said at that time.
CREATE TABLE settings (
    address INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    written TEXT NOT NULL,
    command INTEGER NOT NULL,
    PRIMARY KEY (address, key)
) WITHOUT ROWID;

CREATE TABLE log (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, address INTEGER, level TEXT NOT NULL, text TEXT NOT NULL);
CREATE INDEX log_by_node ON log (address, id);

-- Messages from other torpor commands to the running controller, which deletes each as it takes it.
CREATE TABLE requests (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, json TEXT NOT NULL);
