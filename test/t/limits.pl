#!/usr/bin/env perl
# Past each limit there is a refusal that names it, on a server whose processes
# cannot have more than CAP_MB of memory.  A timeout stops a build just as cleanly.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $CAP_MB = 3072;

my $node = start_node('main', conf => "max_parallel_workers_per_gather = 0\nrestart_after_crash = off");
my ($postmaster) = split /\n/, slurp_file($node->data_dir . '/postmaster.pid');

sub cap_memory
{
	my ($megabytes) = @_;
	system_or_bail('prlimit', "--pid=$postmaster", '--as=' . $megabytes * 1024 * 1024);
	return;
}

# The same session must then build a value, and hold no memory of the failure.
sub refused
{
	my ($name, $sql, $error) = @_;
	my (undef, $stdout, $stderr) = $node->psql(
		'postgres', qq{$sql;
		RESET ALL;
		SELECT detmphf_verify(detmphf_build(ARRAY[1])), sum(total_bytes) < 16 * 2 ^ 20 FROM pg_backend_memory_contexts},
		on_error_stop => 0);
	like($stderr, $error, "$name: refused");
	is($stdout, 't|t', "$name: the session goes on");
	return;
}

cap_memory($CAP_MB);
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION megabytes(count integer) RETURNS text VOLATILE RETURN repeat(repeat('x', 1024), 1024 * count);
	CREATE VIEW endless AS SELECT generate_series(1, 1000000000000) AS i;
	CREATE TABLE short (k text)});

is($node->safe_psql('postgres', 'SELECT detmphf_contains(detmphf_set_agg(megabytes(256)), megabytes(256))'),
	't', 'a key of 256 MB is allowed');
refused('a longer key', q{SELECT detmphf_agg(megabytes(256) || 'x')}, qr/key is too long.*limit is 268435456/s);
refused('a longer value', q{SELECT detmphf_dict_agg(1, megabytes(257))}, qr/value of a key.*limit is 268435456/s);
refused(
	'a longer row',
	q{SELECT detmphf_agg(ROW(megabytes(129), megabytes(129)))},
	qr/row or array is too long.*limit is 268435456/s);
refused(
	'more than a bytea holds',
	q{SELECT detmphf_dict_agg(i, megabytes(1)) FROM generate_series(1, 1024) i},
	qr/size limit of a bytea.*limit is 1072693248/s);
refused(
	'a large lookup function',
	q{SELECT detmphf_create_function('f', 'SELECT i, megabytes(1) FROM generate_series(1, 381) i')},
	qr/too large for a lookup function.*limit is 380 MB/s);
refused(
	'a long index key',
	q{INSERT INTO short SELECT string_agg(md5(i::text), '') FROM generate_series(1, 200) i;
		CREATE INDEX ON short USING detmphf (k)},
	qr/too long for index.*limit is 4000/s);

sub nested
{
	my ($depth) = @_;
	return 'ROW(' x $depth . '1' . ')' x $depth;
}

is($node->safe_psql('postgres', 'SELECT detmphf_verify(detmphf_set_agg(' . nested(16) . '))'),
	't', 'sixteen levels are allowed');
refused('a deeper key', 'SELECT detmphf_agg(' . nested(17) . ')', qr/nested too deeply.*limit is 16/s);
refused('a deeper value', 'SELECT detmphf_dict_agg(1, ' . nested(17) . ')', qr/nested too deeply.*limit is 16/s);

my $wide = 'ROW(' . join(', ', ('1') x 1000) . ')';
refused(
	'too many fields',
	'SELECT detmphf_agg(ROW(' . join(', ', ($wide) x 11) . '))',
	qr/too many fields.*65535 bytes/s);

# 10^12 fields.  The types are filled from the outside in, or PostgreSQL itself would walk them all.
my @levels = (map({ "level$_" } 0 .. 11), 'integer');
$node->safe_psql('postgres', join q{;}, map { "CREATE TYPE level$_ AS ()" } 0 .. 11);
for my $level (0 .. 11)
{
	$node->safe_psql('postgres', "ALTER TYPE level$level " . join ', ', map { "ADD ATTRIBUTE f$_ $levels[$level + 1]" } 0 .. 9);
}
refused("countless fields: $_", $_, qr/too many fields.*65535 bytes/s)
  for 'SELECT detmphf_dict_agg(1, NULL::level0)', 'SELECT detmphf_set_build(ARRAY[NULL::level0])',
  'SELECT detmphf_get(detmphf_dict_agg(1, NULL::record), 1, NULL::level0)',
  q{SELECT detmphf_create_function('countless', 'SELECT 1, NULL::level0')};

# The keys fit in the limit, and the later steps of each layout do not.
for my $options (q{}, 'layout=displace', 'layout=double', 'layout=fks', 'layout=chained',
	'layout=displace, selection=exact')
{
	refused(
		"memory, with options '$options'", qq{
		SET detmphf.build_memory_limit = '12MB';
		SELECT detmphf_set_agg(i, '$options') FROM generate_series(1, 1000000) i},
		qr/"detmphf[.]build_memory_limit".*limit is 12288 kB/s);
}
refused(
	'endless keys', q{SET detmphf.build_memory_limit = '32MB'; SELECT detmphf_agg(i::text) FROM endless},
	qr/"detmphf[.]build_memory_limit".*limit is 32768 kB/s);

# Collecting these keys takes a small part of the time that selection would.
for my $family (qw(oms oma))
{
	refused(
		"a timeout in exact selection for $family", qq{
		SET statement_timeout = '1s';
		SELECT detmphf_agg(hashint8extended(i, 0), 'layout=displace, selection=exact, family=$family')
		FROM (TABLE endless LIMIT 3000000) keys}, qr/statement timeout/);
}

cap_memory(512);
refused(
	'less memory than the setting allows',
	q{SELECT detmphf_dict_agg(i, megabytes(1)) FROM endless},
	qr/ERROR:  out of memory/);

done_testing();
