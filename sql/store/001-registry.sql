-- The stored m-Chase: a registry of the stored tables, and the check that each is still complete.
-- Every function here runs with its caller's rights.

CREATE SCHEMA starchase_store;
COMMENT ON SCHEMA starchase_store IS 'The stored m-Chase. Remove it with: starchase store drop';
GRANT USAGE ON SCHEMA starchase_store TO PUBLIC;

-- Locking this table is also how create, refresh and drop take turns.
CREATE TABLE starchase_store.migrations (
  version integer PRIMARY KEY,
  applied_at timestamptz NOT NULL DEFAULT now()
);

-- Public, so it holds nothing from the tables' rows.
CREATE TABLE starchase_store.registry (
  name text PRIMARY KEY, -- the stem of the names of this table's objects
  source text NOT NULL UNIQUE, -- the user's table, as SQL
  key text[] NOT NULL,
  repairs text NOT NULL,
  columns text[] NOT NULL, -- those whose candidates are stored
  layout text NOT NULL, -- a digest of the columns and their types
  fingerprint jsonb NOT NULL,
  refreshed_at timestamptz -- NULL until the first build has finished
);

-- A table and its partitions, as the caller's snapshot sees them.
CREATE FUNCTION starchase_store.members(source oid) RETURNS oid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  members oid[] := '{}';
  level oid[] := ARRAY[source];
BEGIN
  WHILE level <> '{}' LOOP
    members := members || level;
    level := ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = ANY (level));
  END LOOP;
  RETURN members;
END $$;

-- Everything that can change a table's rows without firing our triggers leaves a trace here. The xmin
-- of a catalog row also gives away a change that was undone, such as a trigger disabled for one load.
CREATE FUNCTION starchase_store.fingerprint(store text, source oid) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  members oid[] := starchase_store.members(source);
  stem text := 'starchase_store.' || store;
BEGIN
  RETURN jsonb_build_object(
    'table', (SELECT (oid, relrowsecurity)::text FROM pg_class WHERE oid = source),
    'partitions', ARRAY(SELECT (inhrelid, xmin)::text FROM pg_inherits WHERE inhrelid = ANY (members) ORDER BY 1),
    'columns', ARRAY(SELECT xmin::text FROM pg_attribute WHERE attrelid = source AND attnum > 0 ORDER BY attnum),
    'triggers', ARRAY(
      SELECT (oid, xmin)::text FROM pg_trigger
      WHERE tgrelid = ANY (members) AND starts_with(tgname, 'starchase_' || right(store, 12)) ORDER BY 1
    ),
    'files', ARRAY(
      SELECT relfilenode FROM pg_class
      WHERE oid = ANY (members || ARRAY[to_regclass(stem || '_chase'), to_regclass(stem || '_log')]::oid[])
      ORDER BY oid
    )
  );
END $$;

-- A query reads rows under its snapshot, but finds files, partitions and columns as they are now.
CREATE FUNCTION starchase_store.altered_since_snapshot(source oid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  members oid[] := starchase_store.members(source);
BEGIN
  RETURN row_security_active(source)
    OR EXISTS (SELECT FROM pg_partition_tree(source) WHERE relid <> ALL (members))
    OR cardinality(members) > greatest(1, (SELECT count(*) FROM pg_partition_tree(source)))
    OR EXISTS (SELECT FROM pg_class WHERE oid = ANY (members) AND relfilenode <> pg_relation_filenode(oid))
    OR EXISTS (
      SELECT FROM pg_attribute WHERE attrelid = source AND attnum > 0 AND NOT attisdropped
        AND attname IS DISTINCT FROM
          (pg_identify_object_as_address('pg_class'::regclass, source, attnum)).object_names[3]
    );
END $$;

-- Why the store and its log do not account for the table's rows, or NULL if they do.
CREATE FUNCTION starchase_store.staleness(store text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  entry starchase_store.registry;
  source oid;
  seen jsonb;
  part text;
BEGIN
  SELECT * INTO entry FROM starchase_store.registry WHERE name = store;
  source := to_regclass(entry.source);
  IF source IS NULL THEN RETURN 'table'; END IF;
  seen := starchase_store.fingerprint(store, source);
  FOREACH part IN ARRAY '{table,partitions,columns,triggers,files}'::text[] LOOP
    IF seen -> part <> entry.fingerprint -> part THEN RETURN part; END IF;
  END LOOP;
  IF entry.refreshed_at IS NULL THEN RETURN 'unbuilt'; END IF;
  IF starchase_store.altered_since_snapshot(source) THEN RETURN 'snapshot'; END IF;
  RETURN NULL;
END $$;

-- Guards every read of the store. A query asks several times and must always hear the same, so what
-- can change while it runs is an error, never a false.
CREATE FUNCTION starchase_store.is_current(store text, source text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  staleness text := starchase_store.staleness(store);
BEGIN
  IF staleness = 'snapshot' THEN
    RAISE serialization_failure USING
      MESSAGE = format('table %s was altered after this snapshot was taken', source),
      HINT = 'Run the transaction again.';
  END IF;
  IF staleness IS NULL AND NOT has_table_privilege(source, 'SELECT') THEN
    RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', source);
  END IF;
  RETURN staleness IS NULL;
END $$;
