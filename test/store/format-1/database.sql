-- Frozen: a pg_dump of a store that the release with format 1 made, with three writes in its logs.

SET check_function_bodies = false;

CREATE SCHEMA starchase_store;

COMMENT ON SCHEMA starchase_store IS 'The stored m-Chase. Remove it with: starchase store drop';

CREATE FUNCTION starchase_store.altered_since_snapshot(source oid) RETURNS boolean
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE FUNCTION starchase_store.fingerprint(store text, source oid) RETURNS jsonb
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE FUNCTION starchase_store.is_current(store text, source text) RETURNS boolean
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE FUNCTION starchase_store.members(source oid) RETURNS oid[]
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE FUNCTION starchase_store.sales_02d615c8bade_changed() RETURNS TABLE(id integer, line integer)
    LANGUAGE plpgsql STABLE ROWS 20 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
#variable_conflict use_column
BEGIN
IF starchase_store.is_current('sales_02d615c8bade', 'public.sales') THEN
        RETURN QUERY SELECT unnest(key_1), unnest(key_2) FROM starchase_store.sales_02d615c8bade_pending;
      ELSE
        RETURN QUERY SELECT id AS id, line AS line
    FROM public.sales WHERE id IS NOT NULL AND line IS NOT NULL GROUP BY id, line HAVING count(*) > 1;
      END IF;
END $$;

CREATE FUNCTION starchase_store.sales_02d615c8bade_logger() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET jit TO 'off'
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
#variable_conflict use_column
BEGIN

    IF tg_level = 'STATEMENT' THEN
      IF tg_op <> 'INSERT' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT id FROM old_rows LIMIT 0)), pg_typeof((SELECT line FROM old_rows LIMIT 0))]::oid[] FROM (SELECT NULL::point AS id, NULL::point AS line) absent) = '{23,23}' THEN
          INSERT INTO starchase_store.sales_02d615c8bade_log
          SELECT count(*), array_agg(key_1), array_agg(key_2)
          FROM (
            SELECT row_number() OVER () / 10000, id, line
            FROM (SELECT id, line FROM old_rows) keys WHERE id IS NOT NULL AND line IS NOT NULL
          ) numbered(batch, key_1, key_2)
          GROUP BY batch;
        END IF;
      END IF;
      IF tg_op <> 'DELETE' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT id FROM new_rows LIMIT 0)), pg_typeof((SELECT line FROM new_rows LIMIT 0))]::oid[] FROM (SELECT NULL::point AS id, NULL::point AS line) absent) = '{23,23}' THEN
          INSERT INTO starchase_store.sales_02d615c8bade_log
          SELECT count(*), array_agg(key_1), array_agg(key_2)
          FROM (
            SELECT row_number() OVER () / 10000, id, line
            FROM (SELECT id, line FROM new_rows) keys WHERE id IS NOT NULL AND line IS NOT NULL
          ) numbered(batch, key_1, key_2)
          GROUP BY batch;
        END IF;
      END IF;
    ELSE
      IF tg_op <> 'INSERT' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT id FROM (SELECT old.*) old_row LIMIT 0)), pg_typeof((SELECT line FROM (SELECT old.*) old_row LIMIT 0))]::oid[] FROM (SELECT NULL::point AS id, NULL::point AS line) absent) = '{23,23}' THEN
          INSERT INTO starchase_store.sales_02d615c8bade_log
          SELECT count(*), array_agg(key_1), array_agg(key_2)
          FROM (
            SELECT row_number() OVER () / 10000, id, line
            FROM (SELECT id, line FROM (SELECT old.*) old_row) keys WHERE id IS NOT NULL AND line IS NOT NULL
          ) numbered(batch, key_1, key_2)
          GROUP BY batch;
        END IF;
      END IF;
      IF tg_op <> 'DELETE' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT id FROM (SELECT new.*) new_row LIMIT 0)), pg_typeof((SELECT line FROM (SELECT new.*) new_row LIMIT 0))]::oid[] FROM (SELECT NULL::point AS id, NULL::point AS line) absent) = '{23,23}' THEN
          INSERT INTO starchase_store.sales_02d615c8bade_log
          SELECT count(*), array_agg(key_1), array_agg(key_2)
          FROM (
            SELECT row_number() OVER () / 10000, id, line
            FROM (SELECT id, line FROM (SELECT new.*) new_row) keys WHERE id IS NOT NULL AND line IS NOT NULL
          ) numbered(batch, key_1, key_2)
          GROUP BY batch;
        END IF;
      END IF;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION starchase_store.shop_b749f1013263_changed() RETURNS TABLE(shop_id integer)
    LANGUAGE plpgsql STABLE ROWS 20 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
#variable_conflict use_column
BEGIN
IF starchase_store.is_current('shop_b749f1013263', 'public.shop') THEN
        RETURN QUERY SELECT unnest(key_1) FROM starchase_store.shop_b749f1013263_pending;
      ELSE
        RETURN QUERY SELECT shop_id AS shop_id
    FROM public.shop WHERE shop_id IS NOT NULL GROUP BY shop_id HAVING count(*) > 1;
      END IF;
END $$;

CREATE FUNCTION starchase_store.shop_b749f1013263_logger() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET jit TO 'off'
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
#variable_conflict use_column
BEGIN

    IF tg_level = 'STATEMENT' THEN
      IF tg_op <> 'INSERT' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT shop_id FROM old_rows LIMIT 0))]::oid[] FROM (SELECT NULL::point AS shop_id) absent) = '{23}' THEN
          INSERT INTO starchase_store.shop_b749f1013263_log
          SELECT count(*), array_agg(key_1)
          FROM (
            SELECT row_number() OVER () / 10000, shop_id
            FROM (SELECT shop_id FROM old_rows) keys WHERE shop_id IS NOT NULL
          ) numbered(batch, key_1)
          GROUP BY batch;
        END IF;
      END IF;
      IF tg_op <> 'DELETE' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT shop_id FROM new_rows LIMIT 0))]::oid[] FROM (SELECT NULL::point AS shop_id) absent) = '{23}' THEN
          INSERT INTO starchase_store.shop_b749f1013263_log
          SELECT count(*), array_agg(key_1)
          FROM (
            SELECT row_number() OVER () / 10000, shop_id
            FROM (SELECT shop_id FROM new_rows) keys WHERE shop_id IS NOT NULL
          ) numbered(batch, key_1)
          GROUP BY batch;
        END IF;
      END IF;
    ELSE
      IF tg_op <> 'INSERT' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT shop_id FROM (SELECT old.*) old_row LIMIT 0))]::oid[] FROM (SELECT NULL::point AS shop_id) absent) = '{23}' THEN
          INSERT INTO starchase_store.shop_b749f1013263_log
          SELECT count(*), array_agg(key_1)
          FROM (
            SELECT row_number() OVER () / 10000, shop_id
            FROM (SELECT shop_id FROM (SELECT old.*) old_row) keys WHERE shop_id IS NOT NULL
          ) numbered(batch, key_1)
          GROUP BY batch;
        END IF;
      END IF;
      IF tg_op <> 'DELETE' THEN 
        IF (SELECT ARRAY[pg_typeof((SELECT shop_id FROM (SELECT new.*) new_row LIMIT 0))]::oid[] FROM (SELECT NULL::point AS shop_id) absent) = '{23}' THEN
          INSERT INTO starchase_store.shop_b749f1013263_log
          SELECT count(*), array_agg(key_1)
          FROM (
            SELECT row_number() OVER () / 10000, shop_id
            FROM (SELECT shop_id FROM (SELECT new.*) new_row) keys WHERE shop_id IS NOT NULL
          ) numbered(batch, key_1)
          GROUP BY batch;
        END IF;
      END IF;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION starchase_store.staleness(store text) RETURNS text
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE TABLE public.sales (
    id integer,
    line integer,
    shop_id integer,
    qty integer,
    tags text[]
);

CREATE TABLE public.shop (
    shop_id integer,
    city text
);

CREATE TABLE starchase_store.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE starchase_store.registry (
    name text NOT NULL,
    source text NOT NULL,
    key text[] NOT NULL,
    repairs text NOT NULL,
    columns text[] NOT NULL,
    layout text NOT NULL,
    fingerprint jsonb NOT NULL,
    refreshed_at timestamp with time zone
);

CREATE TABLE starchase_store.sales_02d615c8bade_chase (
    id integer NOT NULL,
    line integer NOT NULL,
    shop_id integer,
    "shop_id[]" integer[],
    qty integer,
    "qty[]" integer[]
);

CREATE VIEW starchase_store.sales_02d615c8bade AS
 SELECT sales_02d615c8bade_chase.id,
    sales_02d615c8bade_chase.line,
    sales_02d615c8bade_chase.shop_id,
    sales_02d615c8bade_chase."shop_id[]",
    sales_02d615c8bade_chase.qty,
    sales_02d615c8bade_chase."qty[]"
   FROM starchase_store.sales_02d615c8bade_chase
  WHERE ( SELECT starchase_store.is_current('sales_02d615c8bade'::text, 'public.sales'::text) AS is_current);

CREATE TABLE starchase_store.sales_02d615c8bade_log (
    size bigint,
    key_1 integer[],
    key_2 integer[]
);
ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log ALTER COLUMN size SET STATISTICS 0;
ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log ALTER COLUMN key_1 SET STATISTICS 0;
ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log ALTER COLUMN key_1 SET STORAGE EXTERNAL;
ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log ALTER COLUMN key_2 SET STATISTICS 0;
ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log ALTER COLUMN key_2 SET STORAGE EXTERNAL;

ALTER TABLE ONLY starchase_store.sales_02d615c8bade_log REPLICA IDENTITY FULL;

CREATE VIEW starchase_store.sales_02d615c8bade_pending WITH (security_barrier='true') AS
 SELECT sales_02d615c8bade_log.size,
    sales_02d615c8bade_log.key_1,
    sales_02d615c8bade_log.key_2
   FROM starchase_store.sales_02d615c8bade_log
  WHERE starchase_store.is_current('sales_02d615c8bade'::text, 'public.sales'::text);

CREATE TABLE starchase_store.shop_b749f1013263_chase (
    shop_id integer NOT NULL,
    city text,
    "city[]" text[]
);

CREATE VIEW starchase_store.shop_b749f1013263 AS
 SELECT shop_b749f1013263_chase.shop_id,
    shop_b749f1013263_chase.city,
    shop_b749f1013263_chase."city[]"
   FROM starchase_store.shop_b749f1013263_chase
  WHERE ( SELECT starchase_store.is_current('shop_b749f1013263'::text, 'public.shop'::text) AS is_current);

CREATE TABLE starchase_store.shop_b749f1013263_log (
    size bigint,
    key_1 integer[]
);
ALTER TABLE ONLY starchase_store.shop_b749f1013263_log ALTER COLUMN size SET STATISTICS 0;
ALTER TABLE ONLY starchase_store.shop_b749f1013263_log ALTER COLUMN key_1 SET STATISTICS 0;
ALTER TABLE ONLY starchase_store.shop_b749f1013263_log ALTER COLUMN key_1 SET STORAGE EXTERNAL;

ALTER TABLE ONLY starchase_store.shop_b749f1013263_log REPLICA IDENTITY FULL;

CREATE VIEW starchase_store.shop_b749f1013263_pending WITH (security_barrier='true') AS
 SELECT shop_b749f1013263_log.size,
    shop_b749f1013263_log.key_1
   FROM starchase_store.shop_b749f1013263_log
  WHERE starchase_store.is_current('shop_b749f1013263'::text, 'public.shop'::text);

INSERT INTO public.sales VALUES (1, 1, 1, 7, NULL);
INSERT INTO public.sales VALUES (1, 2, 1, 5, NULL);
INSERT INTO public.sales VALUES (1, 2, 1, 60, NULL);
INSERT INTO public.sales VALUES (2, 1, 2, 3, NULL);
INSERT INTO public.sales VALUES (3, 1, 3, 10, NULL);
INSERT INTO public.sales VALUES (4, 1, 1, 20, NULL);
INSERT INTO public.sales VALUES (4, 1, 2, 20, NULL);
INSERT INTO public.sales VALUES (5, 1, 2, 70, NULL);
INSERT INTO public.sales VALUES (6, 1, 1, 1, NULL);
INSERT INTO public.sales VALUES (5, 1, 2, 75, '{gift}');

INSERT INTO public.shop VALUES (1, 'Paris');
INSERT INTO public.shop VALUES (2, 'Lyon');
INSERT INTO public.shop VALUES (3, 'Paris');
INSERT INTO public.shop VALUES (3, 'Lyon');
INSERT INTO public.shop VALUES (2, 'Nice');

INSERT INTO starchase_store.migrations VALUES (1, '2026-12-20 02:41:42.473356+00');

INSERT INTO starchase_store.registry VALUES ('shop_b749f1013263', 'public.shop', '{shop_id}', 'cells', '{city}', '94a793e8aeb6', '{"files": ["17055", "17086", "17093"], "table": "(17055,f)", "columns": ["882", "882"], "triggers": ["(17108,884)", "(17109,884)", "(17110,884)", "(17111,884)"], "partitions": []}', '2026-12-20 02:41:42.87071+00');
INSERT INTO starchase_store.registry VALUES ('sales_02d615c8bade', 'public.sales', '{id,line}', 'cells', '{shop_id,qty}', 'c9b35f663ee9', '{"files": ["17060", "17112", "17119"], "table": "(17060,f)", "columns": ["882", "882", "882", "882", "882"], "triggers": ["(17134,886)", "(17135,886)", "(17136,886)", "(17137,886)"], "partitions": []}', '2026-12-20 02:41:43.33048+00');

INSERT INTO starchase_store.sales_02d615c8bade_chase VALUES (1, 2, 1, NULL, NULL, '{5,60}');
INSERT INTO starchase_store.sales_02d615c8bade_chase VALUES (4, 1, NULL, '{1,2}', 20, NULL);
INSERT INTO starchase_store.sales_02d615c8bade_chase VALUES (6, 1, 1, NULL, NULL, '{1,2}');

INSERT INTO starchase_store.sales_02d615c8bade_log VALUES (1, '{5}', '{1}');
INSERT INTO starchase_store.sales_02d615c8bade_log VALUES (1, '{6}', '{1}');

INSERT INTO starchase_store.shop_b749f1013263_chase VALUES (3, NULL, '{Lyon,Paris}');

INSERT INTO starchase_store.shop_b749f1013263_log VALUES (1, '{2}');

ALTER TABLE ONLY starchase_store.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY starchase_store.registry
    ADD CONSTRAINT registry_pkey PRIMARY KEY (name);

ALTER TABLE ONLY starchase_store.registry
    ADD CONSTRAINT registry_source_key UNIQUE (source);

ALTER TABLE ONLY starchase_store.sales_02d615c8bade_chase
    ADD CONSTRAINT sales_02d615c8bade_chase_pkey PRIMARY KEY (id, line);

ALTER TABLE ONLY starchase_store.shop_b749f1013263_chase
    ADD CONSTRAINT shop_b749f1013263_chase_pkey PRIMARY KEY (shop_id);

CREATE TRIGGER starchase_02d615c8bade_delete AFTER DELETE ON public.sales REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.sales_02d615c8bade_logger();

CREATE TRIGGER starchase_02d615c8bade_insert AFTER INSERT ON public.sales REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.sales_02d615c8bade_logger();

CREATE TRIGGER starchase_02d615c8bade_replica AFTER INSERT OR DELETE OR UPDATE ON public.sales FOR EACH ROW EXECUTE FUNCTION starchase_store.sales_02d615c8bade_logger();

ALTER TABLE public.sales ENABLE REPLICA TRIGGER starchase_02d615c8bade_replica;

CREATE TRIGGER starchase_02d615c8bade_update AFTER UPDATE ON public.sales REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.sales_02d615c8bade_logger();

CREATE TRIGGER starchase_b749f1013263_delete AFTER DELETE ON public.shop REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.shop_b749f1013263_logger();

CREATE TRIGGER starchase_b749f1013263_insert AFTER INSERT ON public.shop REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.shop_b749f1013263_logger();

CREATE TRIGGER starchase_b749f1013263_replica AFTER INSERT OR DELETE OR UPDATE ON public.shop FOR EACH ROW EXECUTE FUNCTION starchase_store.shop_b749f1013263_logger();

ALTER TABLE public.shop ENABLE REPLICA TRIGGER starchase_b749f1013263_replica;

CREATE TRIGGER starchase_b749f1013263_update AFTER UPDATE ON public.shop REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION starchase_store.shop_b749f1013263_logger();

ALTER TABLE starchase_store.sales_02d615c8bade_chase ENABLE ROW LEVEL SECURITY;

ALTER TABLE starchase_store.sales_02d615c8bade_log ENABLE ROW LEVEL SECURITY;

ALTER TABLE starchase_store.shop_b749f1013263_chase ENABLE ROW LEVEL SECURITY;

ALTER TABLE starchase_store.shop_b749f1013263_log ENABLE ROW LEVEL SECURITY;

GRANT USAGE ON SCHEMA starchase_store TO PUBLIC;

REVOKE ALL ON FUNCTION starchase_store.sales_02d615c8bade_logger() FROM PUBLIC;

REVOKE ALL ON FUNCTION starchase_store.shop_b749f1013263_logger() FROM PUBLIC;

GRANT SELECT ON TABLE starchase_store.migrations TO PUBLIC;

GRANT SELECT ON TABLE starchase_store.registry TO PUBLIC;

