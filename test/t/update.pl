#!/usr/bin/env perl
# What an earlier release stored can be read and written with today's library, before
# and after ALTER EXTENSION UPDATE, and an updated extension equals a new one.
#
# scripts/test builds the releases from the git history, and FROM=0.2.0 picks one.
# Each file in test/update is a case with a database of its own, and CASES='a b'
# picks some.  A case has three sections, each after a line of its own:
#
#   -- STORE    runs once, under the old release.  "-- STORE 0.1.0" is for that release only
#   -- CHECK    runs after every step, under the old release too, and changes nothing
#   -- CHANGE   runs on what STORE left: in one copy before the update, and in another after
#
# SELECT expect('what holds', condition) is an assertion.  The psql variables
# :new_library and :updated say how far the database has come.
use strict;
use warnings;
use DetmphfReleases qw(releases need_release);
use DetmphfTest;
use File::Basename;
use PostgreSQL::Test::Utils;
use Test::More;

my %cases;
for my $file ($ENV{CASES} ? map { "test/update/$_.sql" } split q{ }, $ENV{CASES} : glob 'test/update/*.sql')
{
	my $text = slurp_file($file);
	my (undef, %sections) = split /^-- (STORE|CHECK|CHANGE)(?: [\d.]+)?$/m, $text;
	($sections{release}) = $text =~ /^-- STORE ([\d.]+)$/m;
	defined $sections{$_} or BAIL_OUT("$file has no section $_") for qw(STORE CHECK CHANGE);
	$cases{ basename($file, '.sql') } = \%sections;
}

my $EXPECT = <<'SQL';
CREATE FUNCTION expect(name text, holds boolean) RETURNS text
	RETURN CASE WHEN holds THEN 'holds: ' ELSE 'fails: ' END || name
SQL

my ($old, $new);
my $dumps = PostgreSQL::Test::Utils::tempdir();

# Runs sections of a case, each in a new session.  The stage is 'old', 'not updated' or 'updated'.
sub run_sections
{
	my ($case, $database, $stage, @sections) = @_;
	my @variables = ('-v', 'new_library=' . ($stage ne 'old' ? 't' : 'f'), '-v', 'updated=' . ($stage eq 'updated' ? 't' : 'f'));
	for my $section (@sections)
	{
		my ($status, $output, $errors) =
		  ($stage eq 'old' ? $old : $new)->psql($database, $cases{$case}{$section}, extra_params => \@variables);
		my $name = "$database, $stage, $section";
		my @failed = $output =~ /^fails: (.*)$/mg;
		push @failed, 'there is an assertion' if $section eq 'CHECK' && $output !~ /^holds: /m;
		ok($status == 0 && !@failed, $name) or diag join "\n", (map { "does not hold: $_" } @failed), $errors;
	}
	return;
}

sub update
{
	my ($database) = @_;
	$new->safe_psql($database, 'ALTER EXTENSION detmphf UPDATE');
	return;
}

sub check_restored
{
	my ($case, $database, $dump) = @_;
	$new->safe_psql('postgres', "CREATE DATABASE $database");
	$new->command_ok([ qw(pg_restore --exit-on-error -d), $database, $dump ], "$database: the dump restores");
	run_sections($case, $database, 'updated', 'CHECK');
	$new->safe_psql('postgres', "DROP DATABASE $database");
	return;
}

# Every member's definition, comment, owner and privileges, and what it depends on.
sub describe_extension
{
	my ($database) = @_;
	my ($dump, $errors) = run_command([ qw(pg_dump --binary-upgrade --schema-only -d), $new->connstr($database) ]);
	$dump =~ /CREATE ACCESS METHOD detmphf/ or BAIL_OUT("the dump does not show the extension's members: $errors");
	my $dependencies = $new->safe_psql($database, <<'SQL');
WITH RECURSIVE part AS (
	SELECT tableoid AS classid, oid AS objid FROM pg_extension WHERE extname = 'detmphf'
	UNION
	SELECT d.classid, d.objid FROM pg_depend d JOIN part p ON (d.refclassid, d.refobjid) = (p.classid, p.objid))
SELECT DISTINCT concat_ws(' ', pg_describe_object(classid, objid, objsubid), deptype,
	pg_describe_object(refclassid, refobjid, refobjsubid))
FROM pg_depend JOIN part USING (classid, objid) ORDER BY 1
SQL
	return join "\n", (grep { !/binary_upgrade_set_next_|^\\(un)?restrict |relfrozenxid/ } split /\n/, $dump), $dependencies;
}

# The extension is trusted and can go into any schema, so compare that case too.
my %installations = (
	plain => 'CREATE EXTENSION detmphf',
	trusted => 'SET ROLE keeper; CREATE SCHEMA "Else where"; CREATE EXTENSION detmphf SCHEMA "Else where"');

sub store
{
	my ($release, @cases) = @_;
	$old->init(extra => [qw(--encoding=UTF8 --no-locale)]);
	$old->append_conf('postgresql.conf', "log_statement = none\njit = off\nclient_min_messages = warning");
	$old->start;
	$old->safe_psql('postgres', 'CREATE ROLE keeper');
	for my $name (sort keys %installations)
	{
		$old->safe_psql('postgres', "CREATE DATABASE $name OWNER keeper");
		$old->safe_psql($name, $installations{$name});
	}
	is($old->safe_psql('plain', "SELECT extversion FROM pg_extension WHERE extname = 'detmphf'"),
		$release, "the old server has $release");
	for my $case (@cases)
	{
		$old->safe_psql('postgres', "CREATE DATABASE case_$case");
		$old->safe_psql("case_$case", "CREATE EXTENSION detmphf; $EXPECT");
		run_sections($case, "case_$case", 'old', qw(STORE CHECK));
		$old->command_ok([ qw(pg_dump -Fc -Z0 -f), "$dumps/$case.old", "case_$case" ], "$case: $release dumps");
	}
	$old->stop;
	return;
}

# How often a session that uses the extension hears that its database is exposed.
sub security_warnings
{
	my ($options) = @_;
	local $ENV{PGOPTIONS} = $options;
	my (undef, undef, $errors) = $new->psql('plain', 'SELECT detmphf_build(ARRAY[1]);' x 2);
	return scalar(() = $errors =~ /WARNING:  this database lacks a security update/g);
}

sub compare_installations
{
	my ($release) = @_;
	for my $name (sort keys %installations)
	{
		$new->safe_psql($name, ($name eq 'trusted' ? 'SET ROLE keeper; ' : q{}) . 'ALTER EXTENSION detmphf UPDATE');
		$new->safe_psql('postgres', "CREATE DATABASE ${name}_new OWNER keeper");
		$new->safe_psql("${name}_new", $installations{$name});
		append_to_file("$dumps/$release-$_", describe_extension($_) . "\n") for $name, "${name}_new";

		my ($difference, $errors) = run_command([ 'diff', '-u', map { "$dumps/$release-$_" } "${name}_new", $name ]);
		is($difference . $errors, q{}, "$name: an updated extension equals a new one");
	}
	return;
}

sub run_case
{
	my ($case) = @_;
	my ($late, $early) = ("case_$case", "case_${case}_updated_first");
	$new->safe_psql('postgres', "CREATE DATABASE $early TEMPLATE $late");

	run_sections($case, $late, 'not updated', qw(CHECK CHANGE CHECK));
	update($late);
	run_sections($case, $late, 'updated', 'CHECK');

	update($early);
	run_sections($case, $early, 'updated', qw(CHECK CHANGE CHECK));

	$new->command_ok([ qw(pg_dump -Fc -Z0 -f), "$dumps/$case.new", $late ], "$late dumps");
	check_restored($case, "case_${case}_from_${_}_dump", "$dumps/$case.$_") for qw(old new);
	return;
}

for my $release ($ENV{FROM} // releases())
{
	my $bindir = need_release($release) or next;
	my @cases = grep { ($cases{$_}{release} // $release) eq $release } sort keys %cases;

	note "from $release";
	$old = new_node("old_$release", install_path => dirname($bindir));
	$new = new_node("new_$release");
	store($release, @cases);

	# The same files under the new library, as after an upgrade of the package.
	$old->backup_fs_cold('stored');
	$new->init_from_backup($old, 'stored');
	$new->start;

	my $exposed = $release eq '0.2.0' ? 1 : 0;
	is(security_warnings($_), $exposed, "$release: $exposed warnings before the update, with options '$_'")
	  for q{}, '-c session_preload_libraries=detmphf';
	compare_installations($release);
	is(security_warnings(q{}), 0, "$release: none after it");
	run_case($_) for @cases;
	$new->stop;
}

done_testing();
