-- Takes a database from 0.2.0 to 0.3.0.  Stored values and indexes stay as they are.

COMMENT ON EXTENSION detmphf IS 'deterministic minimal perfect hashing: functions, dictionaries, an index and joins';
