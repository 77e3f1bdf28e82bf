#!/usr/bin/env perl
# Random DDL on sources, types and dependents, mixed with writes, refreshes,
# rollbacks and restores.  After each step every function, lookup column and index
# must agree with a plain model, which also predicts each refusal.
#
# MODEL_SEED picks the steps, and MODEL_ROUNDS their number.  A round is 100 steps,
# and ends with a dump.  That is restored into a new database, and then over itself
# with --clean, which gives the next round's database.
use strict;
use warnings;
use DetmphfModel;
use DetmphfTest;
use List::Util qw(any uniq);
use PostgreSQL::Test::Utils;
use Test::More;

my $SEED = $ENV{MODEL_SEED} // 2;
my $ROUNDS = $ENV{MODEL_ROUNDS} // 3;
my $STEPS_PER_ROUND = 100;
my $MAX_FIELDS = 6;
my $MAX_LABELS = 6;
my $MAX_ROWS = 10;
my $STRANDED_AMOUNT = 100;
my $REFUSED_BY_FUNCTION = '2BP01';
my $CHECK_VIOLATION = '23514';
my $NOT_SUPPORTED = '0A000';
my $NOT_OWNER = '42501';

my %FIELD_KINDS = (
	source => [qw(integer integer text tier tier[] tier_range amount detail detail[] own_domain)],
	detail => [qw(integer text tier tier[] tier_range)],
	code => [qw(integer tier)]);

my ($model, $schema) = DetmphfModel->start;
my @savepoints;    # the model at BEGIN and at each savepoint since

sub pick
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub new_name
{
	my ($prefix) = @_;
	return $prefix . ++$model->{serial};
}

sub random_value
{
	my ($kind) = @_;
	return [ map { random_value_or_null($kind =~ s/\[\]$//r) } 1 .. int rand 3 ] if $kind =~ /\[\]$/;
	return pick($model->label_ids) if $kind =~ /^tier/;
	return pick(grep { $_ != ($model->{forbidden_amount} // -1) } 0 .. 3) if $kind eq 'amount';
	return int rand 2 if $kind eq 'integer' || $kind eq 'bigint';
	return pick(qw(a b c)) if !$model->{fields}{$kind};
	return { map { $_->{id} => random_value_or_null($_->{kind}) } @{ $model->{fields}{$kind} } };
}

sub random_value_or_null
{
	my ($kind) = @_;
	return rand() < 0.1 ? undef : random_value($kind);
}

sub type_sql
{
	my ($field) = @_;
	return "domain_$field->{id}" if $field->{kind} eq 'own_domain';
	return $field->{kind} =~ s/^(\w+)/$model->{types}{$1} \/\/ $1/er;
}

# The command that alters a field's row type, and its word for a field.
sub alter_sql
{
	my ($row, $field) = @_;
	return $row eq 'source' ? ("ALTER TABLE $field->{table}", 'COLUMN') : ("ALTER TYPE $model->{types}{$row}", 'ATTRIBUTE');
}

# Puts the model back, and expects the command to fail.
sub refused
{
	my ($before, $sql, $sqlstate) = @_;
	$model = $before;
	return "SELECT refused(\$command\$$sql\$command\$, '$sqlstate');";
}

# The first field of each row type stays, for the dependents that the schema starts with.
sub later_fields
{
	my ($row) = @_;
	my (undef, @fields) = @{ $model->{fields}{$row} };
	return @fields;
}

# The values of a field of source, in the table or in the functions' dictionaries.
sub values_in
{
	my ($field, @copies) = @_;
	return grep { defined } map { $_->{ $field->{id} } } map { values %{$_} } @copies;
}

sub frozen_sources
{
	return @{ $model->{frozen} }{qw(by_row by_fields)};
}

sub new_field
{
	my ($row, $table) = @_;
	my $name = new_name('f');
	my $field = { id => $model->{serial}, name => $name, kind => pick(@{ $FIELD_KINDS{$row} }), table => $table };
	push @{ $model->{fields}{$row} }, $field;
	return $field;
}

sub add_field
{
	my $row = pick(qw(source source detail code));
	return if @{ $model->{fields}{$row} } >= ($row eq 'code' ? 3 : $MAX_FIELDS);
	my $field = new_field($row, pick(qw(parent source)));
	my ($alter, $word) = alter_sql($row, $field);
	my $sql = "$alter ADD $word $field->{name} " . type_sql($field);
	return "CREATE DOMAIN domain_$field->{id} AS text; $sql;" if $field->{kind} eq 'own_domain';
	return "$sql;" if $row ne 'source' || $field->{kind} ne 'integer';
	$_->{ $field->{id} } = 7 for values %{ $model->{source} };
	return "$sql DEFAULT 7;";
}

# Half the time the same command adds another, so that the number of fields stays.
sub drop_field
{
	my $before = $model->copy;
	my $row = pick(qw(source detail code));
	my $field = pick(later_fields($row)) or return;
	$model->{fields}{$row} = [ grep { $_ != $field } @{ $model->{fields}{$row} } ];
	delete $model->{copied}{ $field->{id} };
	return "DROP DOMAIN domain_$field->{id} CASCADE;" if $field->{kind} eq 'own_domain';

	my ($alter, $word) = alter_sql($row, $field);
	my $sql = "$alter DROP $word $field->{name} CASCADE";
	if (rand() < 0.5)
	{
		my $added = new_field($row, $field->{table});
		$added->{kind} = 'text' if $added->{kind} eq 'own_domain';
		$sql .= ", ADD $word $added->{name} " . type_sql($added);
	}
	return $model->has_conflict || $model->violates_check ? refused($before, $sql, $REFUSED_BY_FUNCTION) : "$sql;";
}

sub rename_field
{
	my $row = pick(qw(source detail code));
	my $field = pick(@{ $model->{fields}{$row} });
	my ($alter, $word) = alter_sql($row, $field);
	my $old = $field->{name};
	$field->{name} = new_name('f');
	return "$alter RENAME $word $old TO $field->{name};";
}

# An integer may change its width.  It becomes text only if no dictionary holds one.
sub retype_field
{
	my $before = $model->copy;
	my $field = pick(grep { $_->{kind} =~ /int/ && !$model->{copied}{ $_->{id} } } later_fields('source')) or return;
	$field->{kind} = pick(qw(integer bigint text));
	my $sql = "ALTER TABLE $field->{table} ALTER $field->{name} DROP DEFAULT, ALTER $field->{name} TYPE $field->{kind}";
	return refused($before, $sql, $REFUSED_BY_FUNCTION) if $field->{kind} eq 'text' && values_in($field, frozen_sources());
	return "$sql;";
}

sub add_label
{
	return if @savepoints || $model->label_ids >= $MAX_LABELS;
	my $next = $model->{labels}{ pick($model->label_ids) };
	my $name = new_name('l');
	$model->{labels}{ $model->{serial} } = $name;
	return "ALTER TYPE $model->{types}{tier} ADD VALUE '$name' BEFORE '$next';";
}

# One label gets a new name, and often another takes the one that it had.
sub rename_labels
{
	my $name = new_name('l');
	my $sql = q{};
	for my $id (uniq(map { pick($model->label_ids) } 1 .. 2))
	{
		$sql .= "ALTER TYPE $model->{types}{tier} RENAME VALUE '$model->{labels}{$id}' TO '$name';";
		($model->{labels}{$id}, $name) = ($name, $model->{labels}{$id});
	}
	return $sql;
}

sub rename_type
{
	my $type = pick(sort keys %{ $model->{types} });
	my $old = $model->{types}{$type};
	my ($schema_prefix, $name) = $old =~ /^(other\.)?(.*)$/;
	if (rand() < 0.5)
	{
		$model->{types}{$type} = $schema_prefix ? $name : "other.$name";
		return "ALTER TYPE $old SET SCHEMA " . ($schema_prefix ? 'public;' : 'other;');
	}
	$name = new_name($type);
	$model->{types}{$type} = ($schema_prefix // q{}) . $name;
	return "ALTER TYPE $old RENAME TO $name;";
}

# Whether any of these copies of source holds an amount that the domain forbids.
sub has_forbidden_amount
{
	my @copies = @_;
	my @fields = grep { $_->{kind} eq 'amount' } later_fields('source');
	return any { $_ == ($model->{forbidden_amount} // -1) } map { values_in($_, @copies) } @fields;
}

sub constrain_domain
{
	my $before = $model->copy;
	my $alter = "ALTER DOMAIN $model->{types}{amount}";
	if (defined $model->{forbidden_amount})
	{
		$model->{forbidden_amount} = undef;

		# PostgreSQL leaves an invalidation queued here until the next write, and DDL under a new savepoint then fails.
		return "$alter DROP CONSTRAINT forbids; DELETE FROM rates WHERE false;";
	}
	my @present = map { values_in($_, $model->{source}) } grep { $_->{kind} eq 'amount' } later_fields('source');
	my $amount = $model->{forbidden_amount} = pick(@present, int rand 4);
	my $validated = rand() < 0.4;
	my $sql = "$alter ADD CONSTRAINT forbids CHECK (VALUE <> $amount)" . ($validated ? q{} : ' NOT VALID');
	return refused($before, $sql, $CHECK_VIOLATION) if $validated && has_forbidden_amount($model->{source});
	return refused($before, $sql, $REFUSED_BY_FUNCTION) if has_forbidden_amount(frozen_sources());
	return "$sql;";
}

# A new field gets an amount that no function has seen, and the domain then forbids it for new rows only.
sub strand_amount
{
	return if defined $model->{forbidden_amount} || @{ $model->{fields}{source} } >= $MAX_FIELDS || !%{ $model->{source} };
	my $field = new_field('source', 'source');
	$field->{kind} = 'amount';
	$_->{ $field->{id} } = $model->{forbidden_amount} = $STRANDED_AMOUNT + $field->{id} for values %{ $model->{source} };
	return
	    "ALTER TABLE source ADD $field->{name} $model->{types}{amount};"
	  . "UPDATE source SET $field->{name} = $model->{forbidden_amount};"
	  . "ALTER DOMAIN $model->{types}{amount} ADD CONSTRAINT forbids CHECK (VALUE <> $model->{forbidden_amount}) NOT VALID;"
	  . refused($model, q{SELECT detmphf_refresh_function('} . pick(qw(by_row by_fields)) . q{')}, $CHECK_VIOLATION);
}

sub add_or_drop_lookup_column
{
	my $field = pick(grep { $_->{kind} !~ /amount|own_domain/ } later_fields('source')) or return;
	return "ALTER TABLE facts DROP copy_$field->{id};" if delete $model->{copied}{ $field->{id} };
	$model->{copied}{ $field->{id} } = 1;
	my $type = type_sql($field);
	return "ALTER TABLE facts ADD copy_$field->{id} $type GENERATED ALWAYS AS ((by_row(k)).$field->{name}) STORED;";
}

sub write_source
{
	my $sql = q{};
	for my $k (map { pick(@DetmphfModel::KEYS) } 1 .. 3)
	{
		$sql .= "DELETE FROM source WHERE k = $k;";
		delete $model->{source}{$k};
		next if rand() < 0.2;
		$model->{source}{$k} = { %{ random_value('source') }, k => $k };
		$sql .= 'INSERT INTO source SELECT * FROM ' . $model->row_sql('source', $model->{source}{$k}) . ';';
	}
	return $sql;
}

sub random_key
{
	return (c => random_value('code'), t => random_value('tier'));
}

sub write_rates
{
	$model->{rates} = [ map { +{ random_key(), rate => 1 + int rand 4 } } 1 .. int rand $MAX_ROWS ];
	return 'DELETE FROM rates;' . join q{},
	  map { 'INSERT INTO rates VALUES (' . $model->key_sql($_) . ", $_->{rate});" } @{ $model->{rates} };
}

sub write_fact
{
	my $before = $model->copy;
	my $id = 1 + int rand $MAX_ROWS;
	my $existed = any { $_->{id} == $id } @{ $model->{facts} };
	my $fact = { id => $id, k => pick(@DetmphfModel::KEYS), random_key() };
	$model->{facts} = [ sort { $a->{id} <=> $b->{id} } $fact, grep { $_->{id} != $id } @{ $model->{facts} } ];
	my $row = "($id, $fact->{k}, " . $model->key_sql($fact) . ')';
	my @commands = map { $existed ? "UPDATE $_ SET (id, k, c, t) = $row WHERE id = $id" : "INSERT INTO $_ VALUES $row" }
	  @DetmphfModel::FACT_TABLES;
	return join q{}, map { refused($before, $_, $CHECK_VIOLATION) } @commands if $model->violates_check;
	return join q{}, map { "$_;" } @commands;
}

sub refresh
{
	my $before = $model->copy;
	my $function = pick(sort keys %{ $model->{frozen} });
	my $sql = "SELECT detmphf_refresh_function('$function')";
	$model->refresh($function);
	return refused($before, $sql, $CHECK_VIOLATION) if $model->violates_check || has_forbidden_amount(frozen_sources());
	return $function eq 'total' ? "REFRESH MATERIALIZED VIEW totals; $sql;" : "$sql;";
}

sub as_role
{
	my ($role, $sql) = @_;
	return "SET ROLE $role; $sql RESET ROLE;";
}

sub live_places
{
	return grep { !$model->{places}{$_}{gone} } sort { $a <=> $b } keys %{ $model->{places} };
}

# A new place often takes the name of one that is gone.
sub add_place
{
	my %taken = map { $model->{places}{$_}{name} => 1 } live_places();
	my $name = pick(new_name('p'), sort grep { !$taken{$_} } map { $_->{name} } values %{ $model->{places} });
	my $kind = pick('TABLE', 'SEQUENCE', 'MATERIALIZED VIEW');
	my $id = $model->{serial};
	my %rest = (TABLE => '()', SEQUENCE => q{}, 'MATERIALIZED VIEW' => 'AS SELECT 1');
	$model->{places}{$id} = { kind => $kind, name => $name, in_schema => int rand 2 };
	my $k = pick(@DetmphfModel::KEYS);
	$model->{homes}{$k} = $id;
	my $place = $model->place_name($id);
	return as_role('keeper', "CREATE $kind $place $rest{$kind};")
	  . "DELETE FROM homes WHERE k = $k; INSERT INTO homes VALUES ($k, '$place');";
}

sub alter_place
{
	my $id = pick(live_places()) or return;
	my $place = $model->{places}{$id};
	my $object = "$place->{kind} " . $model->place_name($id);
	my $choice = rand;
	if ($choice < 0.3)
	{
		$place->{gone} = 1;
		return as_role('keeper', "DROP $object;");
	}
	if ($choice < 0.6)
	{
		$place->{in_schema} = !$place->{in_schema};
		return as_role('keeper', "ALTER $object SET SCHEMA " . ($place->{in_schema} ? $model->{place_schema} : 'public') . ';');
	}
	$place->{name} = new_name('p');
	return as_role('keeper', "ALTER $object RENAME TO $place->{name};");
}

sub rename_place_schema
{
	my $old = $model->{place_schema};
	$model->{place_schema} = new_name('places');
	return "ALTER SCHEMA $old RENAME TO $model->{place_schema};";
}

sub refresh_home
{
	$model->refresh('home');
	return as_role('reader', q{SELECT detmphf_refresh_function('home');});
}

# What is refused in any state.
sub attempt_forbidden
{
	my $refresh = q{SELECT detmphf_refresh_function('home'};
	return pick(
		refused($model, 'ALTER TABLE facts ADD n bigint GENERATED ALWAYS AS ((total(k)).count) STORED', $REFUSED_BY_FUNCTION),
		refused($model, "$refresh, 'SELECT 0, ''facts_id_idx''::regclass')", $NOT_SUPPORTED),
		as_role('keeper', refused($model, "$refresh)", $NOT_OWNER)));
}

sub end_transaction
{
	my ($keep) = @_;
	my $at_begin = $savepoints[0] or return q{};
	@savepoints = ();
	return 'COMMIT;' if $keep;
	$model = $at_begin;
	return 'ROLLBACK;';
}

sub control_transaction
{
	my $choice = rand;
	if (!@savepoints || $choice < 0.3)
	{
		push @savepoints, $model->copy;
		return "SAVEPOINT s$#savepoints;" if @savepoints > 1;
		return 'BEGIN ISOLATION LEVEL ' . pick('READ COMMITTED', 'REPEATABLE READ') . ';';
	}
	return end_transaction($choice < 0.85) if @savepoints == 1 || $choice > 0.6;
	$model = $savepoints[-1]->copy;
	return "ROLLBACK TO s$#savepoints;";
}

sub reconnect
{
	return @savepoints ? undef : '\connect';
}

my @STEPS = (
	(\&refresh) x 7, (\&add_field) x 4, (\&write_source, \&write_fact, \&control_transaction) x 3,
	(\&drop_field, \&write_rates) x 2, \&rename_field, \&retype_field,
	\&add_label, \&rename_labels, \&rename_type,
	(\&constrain_domain, \&add_place, \&alter_place) x 2, \&rename_place_schema, \&refresh_home, \&attempt_forbidden,
	(\&strand_amount) x 2, \&add_or_drop_lookup_column, \&reconnect);

# No check follows a new connection, so that the next step finds the library not loaded.
sub script_for_round
{
	my ($round) = @_;

	# Other modules draw random numbers between the rounds.
	srand $SEED * 100_000 + $round;
	my $script = $model->check;
	for my $number (1 .. $STEPS_PER_ROUND)
	{
		my $sql;
		$sql = pick(@STEPS)->() until defined $sql;
		$script .= "\\warn step $number\n$sql\n" . ($sql eq '\connect' ? q{} : $model->check);
	}
	return $script . end_transaction(1);
}

my $node = start_node('main', conf => "enable_seqscan = off\njit = off\nclient_min_messages = error\nlog_statement = ddl");
my $directory = PostgreSQL::Test::Utils::tempdir();

sub run_script
{
	my ($database, $script, $name) = @_;
	my $file = "$directory/script.sql";
	unlink $file;
	append_to_file($file, $script);
	my ($status, undef, $errors) = $node->psql($database, "\\include $file");
	return 1 if is($status, 0, $name);
	my ($step) = $errors =~ /.*^step (\d+)$/ms;
	diag $errors =~ s/^step \d+\n//gmr;
	diag "at step $step: ", $script =~ /^\\warn step $step\n(.*)$/m if defined $step;
	return 0;
}

note "seed $SEED";
$node->safe_psql('postgres', 'CREATE ROLE keeper; CREATE ROLE reader; CREATE DATABASE round1');
$node->safe_psql('round1', "CREATE EXTENSION detmphf; CREATE SCHEMA other; $schema");
is($node->safe_psql('round1', "SELECT objoid::regproc FROM pg_seclabel WHERE provider = 'detmphf'"),
	'by_fields', 'one dictionary is in a label');

for my $round (1 .. $ROUNDS)
{
	my ($database, $next) = ("round$round", 'round' . ($round + 1));
	my @modes = qw(--exit-on-error --single-transaction);
	my ($mode, $clean_mode) = $round % 2 ? @modes : reverse @modes;
	run_script($database, script_for_round($round), "seed $SEED, round $round: each step agrees with the model") or last;
	$node->safe_psql('postgres', "CREATE DATABASE $next");
	$node->command_ok([ qw(pg_dump -Fc --no-sync -f), "$directory/dump", $database ], "round $round: dump");
	$node->command_ok([ 'pg_restore', $mode, '-d', $next, "$directory/dump" ], "round $round: restore");
	run_script($next, $model->check, "round $round: so does the restored database") or last;
	$node->command_ok([ 'pg_restore', '--clean', $clean_mode, '-d', $next, "$directory/dump" ], "round $round: restore with --clean");
	run_script($next, $model->check, "round $round: and so it does after that") or last;
	$node->safe_psql('postgres', "DROP DATABASE $database");
}

done_testing();
