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
