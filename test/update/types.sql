-- What 0.1.0 stored in forms that have since changed: OIDs, and calls with a literal key.
-- The objects are built in, because no other keeps its OID through the dumps that this goes through.

-- STORE 0.1.0
SELECT detmphf_create_function('route', $$VALUES ('eu', 'pg_class'::regclass)$$);
CREATE TABLE stored AS
SELECT detmphf_dict_agg(1, ROW('english'::regconfig, '{integer}'::regtype[])) AS objects,
	   detmphf_dict_agg(1, ''::oidvector) AS empty_vector, detmphf_dict_agg('name', 'first') AS d;
CREATE UNIQUE INDEX by_name ON stored (detmphf_get(d, 'name'));

-- CHECK
SELECT expect('a lookup function gives its regclass', route('eu') = 'pg_class'::regclass);
SELECT expect('a value gives its OIDs', detmphf_get(objects, 1, NULL::record)::text = '(english,{integer})') FROM stored;

-- CHANGE
SELECT expect('an empty oidvector can now be read', detmphf_get(empty_vector, 1, NULL::oidvector)::text = '') FROM stored;

-- This fails unless the call matches the expression of the index.
INSERT INTO stored TABLE stored ON CONFLICT (detmphf_get(d, 'name')) DO NOTHING;
SELECT expect('a call with a literal matches its index', count(*) = 1) FROM stored;

SELECT expect('the update or a refresh replaces OIDs by names',
	detmphf_refresh_function('route(text)'::regprocedure) <> :'updated'::boolean);
SELECT expect('once', NOT detmphf_refresh_function('route(text)'::regprocedure));
