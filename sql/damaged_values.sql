-- Bytes that are foreign, truncated, damaged or too new each get their own error.
SELECT detmphf_dict_build('{a,b,c}'::text[], '{1,2,3}'::int[]) AS d \gset
SELECT detmphf_lookup('', 'a');
SELECT detmphf_lookup('not a function at all, though long enough to be one', 'a');
SELECT detmphf_lookup(substr(:'d'::bytea, 1, 20), 'a');
SELECT detmphf_lookup(substr(:'d'::bytea, 1, 60), 'a');
SELECT detmphf_lookup(:'d'::bytea || '\x00', 'a');
SELECT detmphf_lookup(set_byte(:'d', 4, 2), 'a');
SELECT detmphf_verify(set_bit(:'d'::bytea, 500, 1 - get_bit(:'d'::bytea, 500)));

-- No flipped bit goes unnoticed, even where the same call has just seen the sound value.
CREATE FUNCTION pg_temp.flips_noticed(d bytea, step integer) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  FOR bit IN 0 .. length(d) * 8 - 1 BY step LOOP
    BEGIN
      PERFORM detmphf_lookup(set_bit(d, bit, get_bit(d, bit) # flip), 1) FROM generate_series(0, 1) flip;
      RETURN false;
    EXCEPTION WHEN data_corrupted OR invalid_binary_representation OR feature_not_supported THEN
    END;
  END LOOP;
  RETURN true;
END $$;
SELECT keys, pg_temp.flips_noticed(detmphf_set_build(array(SELECT generate_series(1, keys))), step)
FROM (VALUES (20, 1), (50000, 997)) sizes (keys, step);
