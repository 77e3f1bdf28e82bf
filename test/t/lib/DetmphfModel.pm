# A plain model of a small schema with lookup functions, for function_model.pl.
#
# The model knows fields and enum labels by numbers that never change, and a row
# is a hash from field numbers to values.  So a rename changes no value, a dropped
# field is no longer looked at, and a new one is undef.  A function is a copy of
# its source, taken at the last refresh.
#
#   by_row(k)             the row of "source", a table that inherits
#   by_fields(k)          the same as an OUT parameter, in a dictionary large enough for a label
#   rate(code, tier)      the least rate for a composite and an enum
#   is_sold(tier)         whether the enum has a rate
#   total(k)              the row of "totals", a materialized view over "facts"
#   home(k)               a relation, as a regclass.  The role "reader" owns the function, and "keeper" the relations
package DetmphfModel;

use strict;
use warnings;
use JSON::PP;
use List::Util qw(all any first min);
use Storable   qw(dclone);

my $JSON = JSON::PP->new->canonical->allow_nonref;

our @KEYS = (0 .. 5);
our @FACT_TABLES = qw(facts parted_facts);
our $FORBIDDEN_RATE = 3;

# The model and the SQL of the schema that it starts with.
sub start
{
	my ($class) = @_;
	my $model = bless {
		serial => 10,
		types => { map { $_ => $_ } qw(tier tier_range amount detail code) },
		labels => { 1 => 'free', 2 => 'paid' },
		fields => {
			source => [ { id => 3, name => 'name', kind => 'text', table => 'source' } ],
			detail => [ { id => 4, name => 'note', kind => 'text' } ],
			code => [ { id => 5, name => 'part', kind => 'integer' } ],
		},
		name_field => 3,
		forbidden_amount => undef,
		source => {},
		rates => [],
		frozen => { by_row => {}, by_fields => {}, rate => [], is_sold => [], total => {}, home => {} },
		places => {},    # by number: a kind, a name, whether it is in the schema of places, and whether it is gone
		place_schema => 'places',
		homes => {},     # the number of a place for each key
		facts => [],
		copied => {},    # the fields of source that have a generated column in "facts"
	}, $class;
	my $columns = <<"SQL";
id integer, k integer, c code, t tier,
	name text GENERATED ALWAYS AS ((by_row(k)).name) STORED,
	complete boolean GENERATED ALWAYS AS (by_row(k) IS NOT NULL) STORED,
	found integer GENERATED ALWAYS AS ((by_fields(k)).found) STORED,
	rate integer GENERATED ALWAYS AS (rate(c, t)) STORED,
	sold boolean GENERATED ALWAYS AS (is_sold(t)) STORED,
	CHECK (rate(c, t) <> $FORBIDDEN_RATE)
SQL
	my $indexes = join q{}, map {
		    "CREATE INDEX ON $_ (((by_row(k)).name)); CREATE INDEX ON $_ (rate(c, t));"
		  . "CREATE INDEX ON $_ (id) WHERE is_sold(t);\n"
	} @FACT_TABLES;
	return ($model, <<"SQL");
CREATE TYPE tier AS ENUM ('free', 'paid');
CREATE TYPE tier_range AS RANGE (subtype = tier);
CREATE DOMAIN amount AS integer;
CREATE TYPE detail AS (note text);
CREATE TYPE code AS (part integer);
CREATE TABLE parent (k integer);
CREATE TABLE source (name text) INHERITS (parent);
CREATE TABLE rates (c code, t tier, rate integer);
SELECT detmphf_create_function('by_row', 'SELECT k, s FROM source s');
SELECT detmphf_create_function('by_fields', \$\$SELECT k, s AS whole, k AS found, '' AS padding FROM source s
	UNION ALL SELECT -1, NULL, NULL, repeat('x', 140000)\$\$, 'keys=1');
SELECT detmphf_create_function('rate', 'SELECT c, t, min(rate) FROM rates GROUP BY c, t');
SELECT detmphf_create_function('is_sold', 'SELECT t FROM rates');
CREATE TABLE facts ($columns);
CREATE TABLE parted_facts ($columns) PARTITION BY RANGE (k);
CREATE TABLE low_facts PARTITION OF parted_facts FOR VALUES FROM (0) TO (3);
CREATE TABLE high_facts PARTITION OF parted_facts DEFAULT;
$indexes
CREATE MATERIALIZED VIEW totals AS SELECT k, count(*) FROM facts GROUP BY k;
SELECT detmphf_create_function('total', 'SELECT k, t FROM totals t');
CREATE SCHEMA places AUTHORIZATION keeper;
GRANT USAGE ON SCHEMA places TO reader;
GRANT CREATE ON SCHEMA public TO keeper, reader;
SET ROLE reader;
CREATE TABLE homes (k integer, home regclass);
SELECT detmphf_create_function('home', 'TABLE homes');
RESET ROLE;
CREATE TABLE per_key (k integer, home regclass GENERATED ALWAYS AS (home(k)) STORED,
	count bigint GENERATED ALWAYS AS ((total(k)).count) STORED);
INSERT INTO per_key SELECT generate_series(0, $KEYS[-1]);
CREATE FUNCTION name_of(home regclass) RETURNS text STRICT
RETURN CASE WHEN home::text = home::oid::text THEN 'gone' ELSE home::text END;
CREATE FUNCTION agree(what text, actual jsonb, expected jsonb) RETURNS void LANGUAGE plpgsql AS \$\$
BEGIN
	IF coalesce(actual, '[]') <> expected THEN
		RAISE E'% is\\n%\\nand the model has\\n%', what, actual, expected;
	END IF;
END \$\$;
CREATE FUNCTION refused(command text, expected text) RETURNS void LANGUAGE plpgsql AS \$\$
BEGIN
	BEGIN
		EXECUTE command;
	EXCEPTION WHEN OTHERS THEN
		IF SQLSTATE = expected THEN RETURN; END IF;
		RAISE;
	END;
	RAISE 'not refused: %', command;
END \$\$;
SQL
}

sub copy
{
	my ($model) = @_;
	return dclone($model);
}

sub label_ids
{
	my ($model) = @_;
	my @ids = sort { $a <=> $b } keys %{ $model->{labels} };
	return @ids;
}

# A value as to_jsonb would give it.
sub render
{
	my ($model, $kind, $value) = @_;
	return $value if !defined $value;
	my ($element) = $kind =~ /^(.*)\[\]$/;
	return [ map { $model->render($element, $_) } @{$value} ] if $element;
	return $model->{labels}{$value} if $kind eq 'tier';
	return "[$model->{labels}{$value},$model->{labels}{$value}]" if $kind eq 'tier_range';
	return $value + 0 if any { $kind eq $_ } qw(integer bigint amount);
	return "$value" if !$model->{fields}{$kind};

	my %row = map { $_->{name} => $model->render($_->{kind}, $value->{ $_->{id} }) } @{ $model->{fields}{$kind} };
	$row{k} = $value->{k} + 0 if $kind eq 'source';
	return \%row;
}

sub literal
{
	my ($value) = @_;
	return q{'} . $JSON->encode($value) . q{'};
}

sub row_sql
{
	my ($model, $kind, $value) = @_;
	my $type = $model->{types}{$kind} // $kind;
	return "jsonb_populate_record(NULL::$type, " . literal($model->render($kind, $value)) . ')';
}

# The two arguments of rate().  Equal keys give equal text.
sub key_sql
{
	my ($model, $row) = @_;
	return $model->row_sql('code', $row->{c}) . ", '$model->{labels}{ $row->{t} }'";
}

sub rate
{
	my ($model, $row) = @_;
	my $key = $model->key_sql($row);
	my $entry = first { $model->key_sql($_) eq $key } @{ $model->{frozen}{rate} };
	return $entry ? $entry->{rate} + 0 : undef;
}

sub is_sold
{
	my ($model, $label) = @_;
	return any { $_ == $label } @{ $model->{frozen}{is_sold} };
}

sub refresh
{
	my ($model, $function) = @_;
	my @rates = @{ dclone($model->{rates}) };
	for my $row (@rates)
	{
		$row->{rate} = min map { $_->{rate} } grep { $model->key_sql($_) eq $model->key_sql($row) } @rates;
	}
	my %totals;
	$totals{ $_->{k} }++ for @{ $model->{facts} };
	my %contents = (rate => \@rates, is_sold => [ map { $_->{t} } @rates ], total => \%totals, home => $model->{homes});
	$model->{frozen}{$function} = dclone($contents{$function} // $model->{source});
	return;
}

# A place as a regclass shows it.
sub place_name
{
	my ($model, $id) = @_;
	my $place = $model->{places}{$id};
	return $place->{gone} ? 'gone' : ($place->{in_schema} ? "$model->{place_schema}." : q{}) . $place->{name};
}

# Whether one key of rate() has two results.
sub has_conflict
{
	my ($model) = @_;
	return any { $model->rate($_) != $_->{rate} } @{ $model->{frozen}{rate} };
}

sub violates_check
{
	my ($model) = @_;
	return any { ($model->rate($_) // -1) == $FORBIDDEN_RATE } @{ $model->{facts} };
}

sub boolean
{
	my ($holds) = @_;
	return $holds ? JSON::PP::true : JSON::PP::false;
}

sub field_of
{
	my ($model, $row, $id) = @_;
	my $field = first { $_->{id} == $id } @{ $model->{fields}{source} };
	return $model->render($field->{kind}, $row ? $row->{$id} : undef);
}

sub expected_fact
{
	my ($model, $table, $fact) = @_;
	my $row = $model->{frozen}{by_row}{ $fact->{k} };
	my @copied = $table eq 'facts' ? keys %{ $model->{copied} } : ();
	return {
		id => $fact->{id} + 0,
		k => $fact->{k} + 0,
		c => $model->render('code', $fact->{c}),
		t => $model->render('tier', $fact->{t}),
		name => $model->field_of($row, $model->{name_field}),
		complete => boolean($row && all { defined $row->{ $_->{id} } } @{ $model->{fields}{source} }),
		found => $model->{frozen}{by_fields}{ $fact->{k} } ? $fact->{k} + 0 : undef,
		rate => $model->rate($fact),
		sold => boolean($model->is_sold($fact->{t})),
		map { ("copy_$_" => $model->field_of($row, $_)) } @copied,
	};
}

sub agree
{
	my ($what, $query, $expected) = @_;
	return "SELECT agree('$what', ($query), " . literal($expected) . ");\n";
}

sub check_functions
{
	my ($model) = @_;
	my %calls = (by_row => 'by_row(k)', by_fields => '(by_fields(k)).whole');
	my @probes = (@{ $model->{frozen}{rate} }, @{ $model->{rates} });
	my $rates = join ', ', map { 'rate(' . $model->key_sql($_) . ')' } @probes;
	my $sold = join ', ', map { "is_sold('$model->{labels}{$_}')" } $model->label_ids;
	my $sql = agree('rate', "to_jsonb(ARRAY[$rates]::integer[])", [ map { $model->rate($_) } @probes ])
	  . agree('is_sold', "to_jsonb(ARRAY[$sold])", [ map { boolean(scalar $model->is_sold($_)) } $model->label_ids ]);
	for my $function (sort keys %calls)
	{
		$sql .= agree(
			$function,
			"SELECT jsonb_agg($calls{$function} ORDER BY k) FROM generate_series(0, $KEYS[-1]) k",
			[ map { $model->render('source', $model->{frozen}{$function}{$_}) } @KEYS ]);
	}
	return $sql;
}

# Each row is sought through each index, under the value that the model gives it.
sub check_table
{
	my ($model, $table) = @_;
	my @rows = map { $model->expected_fact($table, $_) } @{ $model->{facts} };
	my $name = $model->{fields}{source}[0]{name};
	my %indexed = (name => "(by_row(f.k)).$name", rate => 'rate(f.c, f.t)');
	my $sql = agree($table, "SELECT jsonb_agg(f ORDER BY id) FROM $table f", \@rows) . agree(
		"the partial index of $table",
		"SELECT jsonb_agg(id ORDER BY id) FROM $table WHERE is_sold(t) AND id > 0",
		[ map { $_->{id} } grep { $_->{sold} } @rows ]);
	for my $column (sort keys %indexed)
	{
		$sql .= agree(
			"the index on $column of $table",
			"SELECT jsonb_agg(f.id ORDER BY f.id) FROM (SELECT DISTINCT $column AS v FROM $table) sought,"
			  . " LATERAL (SELECT id FROM $table f WHERE $indexed{$column} = v OFFSET 0) f",
			[ map { $_->{id} } grep { defined $_->{$column} } @rows ]);
	}
	return $sql;
}

sub expected_for_key
{
	my ($model, $k) = @_;
	my $home = $model->{frozen}{home}{$k};
	return [ defined $home ? $model->place_name($home) : undef, $model->{frozen}{total}{$k} ];
}

sub check_per_key
{
	my ($model) = @_;
	my @expected = map { $model->expected_for_key($_) } @KEYS;
	return join q{},
	  map { agree($_, "SELECT jsonb_agg(jsonb_build_array($_) ORDER BY k) FROM per_key", \@expected) } 'name_of(home), count',
	  'name_of(home(k)), (total(k)).count';
}

# SQL that fails unless the database agrees with the model.
sub check
{
	my ($model) = @_;
	return $model->check_functions . $model->check_per_key . join q{}, map { $model->check_table($_) } @FACT_TABLES;
}

1;
