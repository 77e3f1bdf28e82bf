#!/usr/bin/env perl
# Whatever happens to the files of shared copies costs only time.
use strict;
use warnings;
use DetmphfSharing;
use DetmphfTest;
use Fcntl qw(:flock);
use File::Path qw(remove_tree);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main', conf => "restart_after_crash = on\nremove_temp_files_after_crash = off");
create_editions($node);

my $directory = copy_directory($node);
my $both = join q{;}, in_table(), in_function(), mappings();

sub answers
{
	my ($mapped, $name) = @_;
	return is($node->safe_psql('postgres', $both), "1\n1\n$mapped", $name);
}

sub replace_file
{
	my ($path, $bytes) = @_;
	unlink $path;
	append_to_file($path, $bytes);
	chown((stat $directory)[ 4, 5 ], $path);
	return;
}

my $session = $node->background_psql('postgres');
$session->query_safe($both);
remove_tree($node->data_dir . '/base/pgsql_tmp');
is($session->query_safe($both), "1\n1\n2", 'a session keeps copies that are deleted');
$session->quit;
answers(2, 'the next writes them again');

my %whole = map { $_ => slurp_file($_) } copy_files($node);

sub files_are_whole
{
	my ($name) = @_;
	return ok(eq_hash({ map { $_ => slurp_file($_) } copy_files($node) }, \%whole), $name);
}

my %damage = (
	'empty' => sub { q{} },
	'cut short' => sub { substr $_[0], 0, -1 },
	'too long' => sub { "$_[0]\0" },
	'zeroed' => sub { "\0" x length $_[0] });
for my $kind (sort keys %damage)
{
	replace_file($_, $damage{$kind}->($whole{$_})) for keys %whole;
	answers(2, "a copy that is $kind is not used");
	files_are_whole('and is written again');
}

# What a writer leaves if it dies: a partial file of any length, with no lock.
unlink keys %whole;
replace_file("$_.partial", 'x' x (length($whole{$_}) + 1)) for keys %whole;
replace_file("$directory/pgsql_tmp.t.1.1.999999999.1-ab.partial", 'x');
answers(2, 'partial files of dead writers are not used');
files_are_whole('and are replaced or removed');

# Of names that are mutated at random, a limit of 0 removes exactly those that a copy could have.
sub mutated
{
	my ($name) = @_;
	my @pieces = (q{}, qw(. - + 0 9 a f t x .partial 4294967296), q{ }, "\xff", 'a' x 100);
	substr $name, rand length $name, rand 12, $pieces[ rand @pieces ] for 0 .. rand 3;
	return substr $name, 0, rand() < 0.5 ? 250 : 1 + rand 250;
}

sub is_name_of_copy
{
	my ($name) = @_;
	my $number = qr/(0|[1-9]\d*)/;
	my @numbers = $name =~ /\Apgsql_tmp[.][ft][.]$number[.]$number[.]([1-9]\d*)[.][\da-f-]{0,159}(?:[.]partial)?\z/;
	return @numbers && !grep { $_ >= 2**32 } @numbers;
}

srand 1;
my @seeds = ('pgsql_tmp.f.5.16500.600000.' . '0f' x 32, 'pgsql_tmp.t.5.16500.600000.16502-' . 'a1' x 32 . '.partial');
my %mutants = map { mutated($seeds[ $_ % 2 ]) => 1 } 1 .. 2000;
my @names = grep { /\Ap/ } sort keys %mutants;
my @foreign = grep { !is_name_of_copy($_) } @names;
replace_file("$directory/$_", q{}) for @names;
set_limit($node, '0');
is($node->safe_psql('postgres', 'SELECT count(*) FROM detmphf_shared_values'), 0, 'other files are not listed');
is_deeply([ sort grep { !/\A[.]/ } slurp_dir($directory) ], \@foreign, 'and are left alone');
ok(@foreign > 100 && @names - @foreign > 100, 'there were many names of both kinds');
unlink map { "$directory/$_" } @foreign;
set_limit($node, '1GB');

# The test holds the claim, as a writer does that is still at work.
my ($table_file) = grep { /pgsql_tmp[.]t[.]/ } keys %whole;
unlink $table_file;
replace_file("$table_file.partial", q{});
open my $claim, '+<', "$table_file.partial" or BAIL_OUT("cannot open: $!");    ## no critic (RequireBriefOpen)
flock $claim, LOCK_EX or BAIL_OUT("cannot lock: $!");
my (undef, undef, $error) = $node->psql('postgres', q{SET statement_timeout = '300ms';} . in_table());
like($error, qr/statement timeout/, 'a session waits for the writer, and can be cancelled');
answers(1, 'it does without a writer that is stuck');
ok(-e "$table_file.partial", 'whose file it leaves alone');
close $claim or BAIL_OUT("cannot close: $!");
answers(2, 'and takes over from one that has gone');
files_are_whole('which leaves no partial file');

# A limit on the size of files fails a write halfway, as a full disk does.
unlink keys %whole;
$session = $node->background_psql('postgres');
system_or_bail('prlimit', '--pid=' . $session->query_safe('SELECT pg_backend_pid()'), '--fsize=300000');
is($session->query_safe($both), "1\n1\n0", 'a failed write falls back on private copies');
$session->quit;
is(scalar copy_files($node), 0, 'and leaves no file');
is(scalar(() = slurp_file($node->logfile) =~ /could not write shared copy/g), 1, 'the log says so once');

remove_tree($directory);
append_to_file($directory, q{});
answers(0, 'so does a directory that cannot be made');
unlink $directory;

$node->safe_psql('postgres', 'INSERT INTO stored SELECT 2, set_byte(d, 99999, get_byte(d, 99999) # 1) FROM stored');
(undef, undef, $error) = $node->psql('postgres', in_table(2));
like($error, qr/checksum does not match/, 'a damaged value is an error');
is(scalar copy_files($node), 0, 'and is not shared');

# A crash can undo IDs that were in use, so no copy of a table's value may be used after it.
answers(2, 'before a crash');
my @before = copy_files($node);
$session = $node->background_psql('postgres', on_error_stop => 0);
my $victim = $session->query_safe('SELECT pg_backend_pid()');
my $log_size = -s $node->logfile;
kill 'KILL', $victim;
$node->wait_for_log(qr/ready to accept connections/, $log_size);
$session->quit;
answers(2, 'after a crash');
is(join(q{ }, map { /pgsql_tmp[.]([ft])[.]/ } grep { -e } @before), 'f', 'only the function has its old copy');
is(scalar copy_files($node), 2, 'and the value in the table has a new one');

$node->stop('immediate');
$node->append_conf('postgresql.conf', 'shared_preload_libraries = detmphf');
$node->start;
is(scalar copy_files($node), 0, 'a start removes every copy');
answers(2, 'after a start, with the library preloaded');

done_testing();
