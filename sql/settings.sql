-- Loading the library defines its settings, takes over earlier values, and disturbs no other setting.
SET detmphf."Cache_Size" = '3MB';
SET detmph.before = 1;
SET "detmphé.beside" = 2;
SET detmphg.after = 3;
SET zzz.last = 4;
LOAD 'detmphf';

SELECT name, current_setting(name), context FROM pg_settings WHERE name ILIKE '%detmphf.%' AND name <> 'detmphf.enable_join' ORDER BY name;
SELECT bool_and(current_setting(name, true) IS NOT NULL) AS all_are_found, count(*) = count(DISTINCT name) AS once FROM pg_settings;
SELECT current_setting(name) FROM unnest('{detmph.before,detmphé.beside,detmphg.after,zzz.last}'::text[]) name;

BEGIN;
SET LOCAL detmphf.vector_path = portable;
SHOW detmphf.vector_path;
COMMIT;
SHOW detmphf.vector_path;
SET detmphf.shared_cache_size = 0;
