-- Writes the statements of sql/join_random.sql.  Each depends on its seed and number alone.
-- In their parts, <n> stands for a number from 0 to 2 that may be a parameter.
CREATE SEQUENCE dice;
CREATE FUNCTION start_dice(seed text, number int) RETURNS bigint
	RETURN setval('dice', pick(seed, 1000000) * 1000000000000 + number * 10000::bigint);
CREATE FUNCTION roll(sides int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
	RETURN pick(nextval('dice')::text, sides);
END $$;
CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN choices[1 + roll(cardinality(choices))];
END $$;

-- Some are refuted by a constraint, by a partition's bounds, or by themselves.
CREATE FUNCTION restriction(alias text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format(CASE WHEN roll(7) = 0
		THEN one_of('%s.v < 0', '%s.v IS NULL', '%s.id IS NULL', '%s.c < 1 AND %1$s.c > 1', '%s.k = 1 AND %1$s.k = 2', 'false')
		ELSE one_of('%s.v > 30', '%s.v > 20', '60 >= %s.v', '%s.c = 1', '%s.c <> 1', '%s.k < 150', '%s.k >= 150', '%s.c = <n>',
			'%s.k < 100 + 100 * <n>', '%s.k >= 100 * <n>', '%s.id %% 3 <> <n>', 'spy(%s.secret)', 'spy(%s.secret)',
			'%s.note LIKE ''%%a%%''', 'coalesce(%s.c, 0) < 2', '(%s.v > 50 OR %1$s.k IS NULL)', '<n> < 2',
			'%s.c NOT IN (SELECT remainder FROM shown WHERE remainder = <n>)',
			'%s.v > (SELECT 9 * min(remainder) FROM shown WHERE remainder > %1$s.c)') END, alias);
END $$;

-- An equality that an index of b can answer, and perhaps more.
CREATE FUNCTION join_condition(a text, b text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format(one_of('%2$s.k = %1$s.k', '%s.k = %s.k', '%s.k = %s.k', '%s.id = %s.k', '%s.v = %s.id', '%s.k + <n> = %s.k',
			'coalesce(%s.k, 9) = %s.id', '(SELECT %s.k + <n>) = %s.k', '%s.t = %s.t AND %1$s.c = %2$s.c',
			'%s.t = %s.t AND %2$s.c = <n>', '%s.t = %s.t AND %2$s.v > 20') ||
		one_of('', '', '', '', '', ' AND %1$s.v <= %2$s.v + 30', ' AND spy(%2$s.secret, %1$s.id)', ' AND %1$s.note <> %2$s.note'), a, b) ||
		one_of('', '', ' AND ' || restriction(b), ' AND ' || restriction(b), ' AND ' || restriction(one_of(a, b)));
END $$;

-- An item of a FROM list, with the aliases in it and what can be selected from it.
CREATE TYPE tree AS (sql text, aliases text[], outputs text[]);

-- A lateral leaf has its join's condition inside.
CREATE FUNCTION leaf(alias text, lateral_to text DEFAULT NULL) RETURNS tree LANGUAGE plpgsql AS $$
DECLARE
	name text := one_of(VARIADIC table_names());
	outputs text[] := '{%s.id,%s.k,%s.t,%s.v,%s.note,%s.note,%s,to_jsonb(%s),"coalesce(%s.v, -1)"}';
	sql text;
BEGIN
	IF lateral_to IS NOT NULL THEN
		sql := format('LATERAL (SELECT * FROM %s s WHERE %s)', name, join_condition(lateral_to, 's'));
	ELSIF roll(4) > 0 THEN
		sql := name;
		outputs := outputs || '{%s.ctid,%s.tableoid,%s.xmin}'::text[];
	ELSE
		sql := format(one_of(
			'(SELECT id, k, t, c, coalesce(v, 5) AS v, note, secret FROM %s s WHERE %s)',
			'(SELECT id, k, t, c, 40::bigint AS v, concat(note, spy(secret)) AS note, secret FROM %s s)',
			'(SELECT id, coalesce(k, 3) AS k, t, c, v, note, secret FROM %s s)',
			'(SELECT id, k, t, c, coalesce((SELECT v * remainder FROM shown WHERE remainder = c), <n>) AS v, note, secret FROM %s s)',
			'(SELECT * FROM %s s WHERE %s OFFSET 0)',
			'(SELECT * FROM %s s ORDER BY id LIMIT 100 + 50 * <n>)',
			'(SELECT id, k, t, c, rank() OVER (PARTITION BY c ORDER BY id) AS v, note, secret FROM %s s)',
			'(SELECT * FROM %s UNION ALL SELECT * FROM %3$s)'), name, restriction('s'), one_of(VARIADIC table_names()));
	END IF;
	RETURN (sql || ' ' || alias, ARRAY[alias], ARRAY(SELECT format(output, alias) FROM unnest(outputs) output));
END $$;

CREATE FUNCTION random_tree(alias text, leaves int) RETURNS tree LANGUAGE plpgsql AS $$
DECLARE
	on_right int := CASE WHEN leaves > 2 AND roll(4) = 0 THEN 2 ELSE 1 END;
	a tree;
	b tree;
	sql text;
BEGIN
	IF leaves = 1 THEN
		RETURN leaf(alias);
	END IF;
	a := random_tree(alias || 'a', leaves - on_right);
	IF on_right = 1 AND roll(8) = 0 THEN
		b := leaf(alias || 'b', one_of(VARIADIC a.aliases));
		sql := format('(%s LEFT JOIN %s ON true)', a.sql, b.sql);
	ELSE
		b := random_tree(alias || 'b', on_right);
		sql := format('(%s %s JOIN %s ON %s)', a.sql, one_of('', '', '', '', 'LEFT', 'LEFT', 'LEFT', 'LEFT', 'RIGHT', 'FULL'), b.sql,
			join_condition(one_of(VARIADIC a.aliases), one_of(VARIADIC b.aliases)));
	END IF;
	RETURN (sql, a.aliases || b.aliases, a.outputs || b.outputs);
END $$;

CREATE FUNCTION existence(alias text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format('%s (SELECT FROM %s WHERE %s)', one_of('EXISTS', 'NOT EXISTS'), (leaf('e')).sql, join_condition(alias, 'e'));
END $$;

CREATE FUNCTION random_select() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	tree tree := random_tree('x', 2 + roll(3));
BEGIN
	RETURN format('SELECT %s FROM %s WHERE %s',
		(SELECT string_agg(one_of(VARIADIC tree.outputs), ', ') FROM generate_series(0, 1 + roll(4))), tree.sql,
		one_of('true', 'true', restriction(one_of(VARIADIC tree.aliases)), existence(one_of(VARIADIC tree.aliases))));
END $$;

-- What is written does not depend on which of several matches comes first.
CREATE FUNCTION random_write(target text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	tree tree := random_tree('x', 1 + roll(2));
	alias text := one_of(VARIADIC tree.aliases);
	condition text := one_of(join_condition('w', alias), join_condition(alias, 'w'));
	source text := one_of('plain', 'single', 'denied', 'simple', 'nested', 'ranged');
	merge text := format('MERGE INTO %s w USING %s s ON w.id = s.id AND %s WHEN MATCHED AND s.c = 1 THEN DELETE '
		'WHEN MATCHED AND s.v < 20 THEN UPDATE SET note = s.note %s', target, source, restriction(one_of('s', 'w')),
		CASE WHEN roll(2) = 0 AND target <> 'denied'
			THEN 'WHEN NOT MATCHED AND s.v < 9 THEN INSERT (id, v, secret) VALUES (1001 + 4 * s.id, s.v, false)' END);
	update text := format('UPDATE %s w SET v = w.v + 1 FROM %s WHERE w.id %% 5 = 1 AND %s', target, tree.sql, condition);
BEGIN
	RETURN one_of(update, CASE WHEN current_setting('server_version_num')::int >= 150000 THEN merge ELSE update END,
		format('UPDATE %s w SET note = s.note FROM %s s WHERE s.id = w.k AND w.id %% 5 = 1', target, source),
		format('DELETE FROM %s w USING %s WHERE %s', target, tree.sql, condition),
		format('DELETE FROM %s w WHERE %s', target, existence('w')));
END $$;

-- Only a write has a target.
CREATE FUNCTION random_statement(OUT kind text, OUT statement text, OUT target text) LANGUAGE plpgsql AS $$
BEGIN
	kind := one_of('plain', 'plain', 'plain', 'correlated', 'correlated', 'parallel', 'write', 'write');
	IF kind = 'write' THEN
		target := one_of(VARIADIC table_names());
		statement := random_write(target);
	ELSE
		statement := summary_of(random_select());
	END IF;
	IF kind = 'correlated' THEN
		statement := summary_of(format('SELECT p.n, r.* FROM unnest(''{1,0,0,2}''::int[]) p (n), LATERAL (%s WHERE p.n >= 0) r',
			replace(statement, '<n>', 'p.n')));
	END IF;
	statement := replace(statement, '<n>', format(one_of('%s', '%s', 'late(%s)', '(SELECT %s)'), roll(3)));
END $$;
