-- Summaries beside a table's stored keys: their chosen rows, and a sieve that tells them from the other keys.
-- All that format 1 has stays as it is, since saved SQL reads it.

ALTER TABLE starchase_store.registry
  ADD summarized_at timestamptz, -- the summaries hold only while this equals refreshed_at
  ADD has_sieve boolean NOT NULL DEFAULT false;

-- Guards every read of a summary. A refresh of format 1 may have been under way during this migration, and it
-- brings the stored keys up to date without their summaries.
CREATE FUNCTION starchase_store.is_summarized(store text, source text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NOT starchase_store.is_current(store, source) THEN RETURN false; END IF;
  IF NOT EXISTS (SELECT FROM starchase_store.registry WHERE name = store AND summarized_at = refreshed_at) THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = format('the store of table %s was refreshed by an older starchase', source),
      HINT = 'Run: starchase store refresh';
  END IF;
  RETURN true;
END $$;

-- The same fingerprint as in format 1, where a scan of pg_class looked the two names up again for each of its rows.
CREATE OR REPLACE FUNCTION starchase_store.fingerprint(store text, source oid) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  members oid[] := starchase_store.members(source);
  stem text := 'starchase_store.' || store;
  files oid[] := members || ARRAY[to_regclass(stem || '_chase'), to_regclass(stem || '_log')]::oid[];
BEGIN
  RETURN jsonb_build_object(
    'table', (SELECT (oid, relrowsecurity)::text FROM pg_class WHERE oid = source),
    'partitions', ARRAY(SELECT (inhrelid, xmin)::text FROM pg_inherits WHERE inhrelid = ANY (members) ORDER BY 1),
    'columns', ARRAY(SELECT xmin::text FROM pg_attribute WHERE attrelid = source AND attnum > 0 ORDER BY attnum),
    'triggers', ARRAY(
      SELECT (oid, xmin)::text FROM pg_trigger
      WHERE tgrelid = ANY (members) AND starts_with(tgname, 'starchase_' || right(store, 12)) ORDER BY 1
    ),
    'files', ARRAY(SELECT relfilenode FROM pg_class WHERE oid = ANY (files) ORDER BY oid)
  );
END $$;
