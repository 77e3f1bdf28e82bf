# shellcheck shell=bash
# A throwaway PostgreSQL with the extension, for the scripts that source this.
#
# PostgreSQL finds its files relative to its executable.  So a copy of the
# installation in a temporary directory can take the extension, and nothing is
# installed into the system.  The directory goes when the script exits.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PG_CONFIG=${PG_CONFIG-pg_config}
scratch=
install_root=
server_data=

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# That is what a failed scripts/get-postgres leaves, and the default server must not stand in for it.
[[ -n $PG_CONFIG ]] || die "PG_CONFIG is set, but empty"

# The server refuses to run as root.
as_server_user() {
	if ((EUID == 0)); then
		(cd "$scratch" && HOME=$scratch exec setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@")
	else
		(cd "$scratch" && exec "$@")
	fi
}

give_to_server_user() {
	if ((EUID == 0)); then chown -R nobody "$@"; fi
}

clean_up() {
	local pid_file
	trap '' INT TERM HUP PIPE
	while IFS= read -r pid_file; do
		as_server_user "$bindir/pg_ctl" stop -D "${pid_file%/*}" -m immediate >/dev/null 2>&1 || true
	done < <(find "$scratch" -name postmaster.pid 2>/dev/null)
	if [[ -n $server_data ]]; then stop_server; fi
	rm -rf "$scratch"
}

make_scratch() {
	[[ -z $scratch ]] || return 0
	scratch=$(mktemp -d "${TMPDIR:-/tmp}/detmphf.XXXXXX")
	trap clean_up EXIT
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 141' PIPE
	trap 'exit 143' TERM
	give_to_server_user "$scratch"
}

copy_directories() {
	local option directory
	for option in --bindir --sharedir --pkglibdir; do
		directory=$("$PG_CONFIG" "$option")
		mkdir -p "$install_root$directory"
		tar -C "$directory" --exclude=bitcode --exclude=man --exclude='detmphf*' -cf - . |
			tar -C "$install_root$directory" --no-same-owner -xf -
	done

	# An installation under a prefix of its own brings libpq and other libraries.
	directory=$("$PG_CONFIG" --libdir)
	if [[ $directory != /usr/lib* && $directory != /lib* ]]; then
		mkdir -p "$install_root$directory"
		find "$directory/" -maxdepth 1 -name 'lib*.so*' -exec cp -fP -t "$install_root$directory" {} +
		export LD_LIBRARY_PATH=$install_root$directory${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
	fi
}

# conda writes an environment's path into its programs, so a plain copy would
# go on using the files of the original.
clone_conda_environment() {
	command -v micromamba >/dev/null || die "$PG_CONFIG is in a conda environment, which takes micromamba to copy"
	micromamba create --quiet --yes --always-copy --clone "$1" \
		--prefix "$install_root$1" >&2 || die "$1 could not be cloned"
}

# Copies the installation to the same paths below $scratch/install, without any
# detmphf that it has.  Sets bindir, and puts it first in PATH.  For a second
# copy, set install_root to another directory in $scratch first.
copy_postgres() {
	local prefix
	PG_CONFIG=$(command -v "$PG_CONFIG") || die "pg_config was not found: run scripts/setup build, or set PG_CONFIG"
	[[ $PG_CONFIG == /* ]] || PG_CONFIG=$PWD/$PG_CONFIG

	# A script that runs within this one must copy the original too, not the copy in PATH.
	export PG_CONFIG
	[[ -x $("$PG_CONFIG" --bindir)/postgres ]] || die "$PG_CONFIG has no server: run scripts/setup build"
	make_scratch
	install_root=${install_root:-$scratch/install}
	prefix=$(dirname "$("$PG_CONFIG" --bindir)")
	if [[ -d $prefix/conda-meta ]]; then clone_conda_environment "$prefix"; else copy_directories; fi
	chmod -R a+rX "$install_root"
	bindir=$install_root$("$PG_CONFIG" --bindir)
	PATH=$bindir:$PATH

	# No setting of the caller's may lead a client to another server.
	unset PGHOST PGHOSTADDR PGPORT PGUSER PGDATABASE PGSERVICE PGDATA PGOPTIONS PGCLIENTENCODING
}

# Builds in a directory for this server alone, and installs into the copy.
# ASSERTIONS=1 compiles them in.  source_tree names another tree to build than this one.
install_extension() {
	local build
	build=${source_tree:-$root}/build/pg$("$PG_CONFIG" --version | tr -cs '0-9' ' ' | awk '{print $1}')
	build+=-$("$PG_CONFIG" --bindir | cksum | awk '{print $1}')${ASSERTIONS:+-assertions}
	mkdir -p "$build"
	(umask 022 && MAKEFLAGS='' make -s -j"$(getconf _NPROCESSORS_ONLN)" -C "$build" -f ../../Makefile install \
		PG_CONFIG="$PG_CONFIG" DESTDIR="$install_root" ${CC:+CC="$CC"} >&2) || die "the build failed"
}

# Its reports go to the server's log, each after a line "valgrind found".
put_under_valgrind() {
	command -v valgrind >/dev/null || die "valgrind was not found: run scripts/setup valgrind"
	install -m 644 "$root/test/valgrind.supp" "$scratch/"
	mv "$bindir/postgres" "$bindir/postgres.real"
	cat >"$bindir/postgres" <<-WRAPPER
		#!/bin/sh
		exec valgrind --quiet --error-markers='valgrind found' --suppressions='$scratch/valgrind.supp' \\
			'$bindir/postgres.real' "\$@"
	WRAPPER
	chmod 755 "$bindir/postgres"
}

# Stops the script, unless the directory is empty or holds an idle cluster of ours.
check_data_directory() {
	local status=0
	[[ -n $(ls -A "$1") ]] || return 0
	[[ -e $1/throwaway.conf ]] || die "$1 is not empty, and holds no cluster that this script made"
	as_server_user "$bindir/pg_ctl" status -D "$1" >/dev/null || status=$?
	((status != 0)) || die "$1 is in use by another server"
	((status == 3)) || die "the cluster in $1 cannot be read"
}

# start_server DATA_DIRECTORY [SETTING=VALUE ...]
# Makes the cluster if there is none, and points the PG* variables at it.  A
# directory that it refuses stays as it was, and so does a server that runs there.
start_server() {
	local data=$1 setting lock
	shift
	mkdir -p "$data"

	# Until the server is up, only this lock tells a second run that the directory is taken.
	exec {lock}<"$data"
	flock --nonblock "$lock" || die "$data is in use by another server"
	check_data_directory "$data"
	if [[ ! -e $data/PG_VERSION ]]; then
		give_to_server_user "$data"
		as_server_user "$bindir/initdb" -D "$data" -U postgres -A trust -E UTF8 --no-locale --no-sync >/dev/null
		echo "include 'throwaway.conf'" >>"$data/postgresql.conf"
	fi
	for setting in listen_addresses= "unix_socket_directories=$scratch" port=5432 fsync=off "$@"; do
		echo "${setting%%=*} = '${setting#*=}'"
	done >"$data/throwaway.conf"
	give_to_server_user "$data/throwaway.conf"
	server_data=$data
	if [[ -n ${VALGRIND:-} ]]; then put_under_valgrind; fi
	if ! as_server_user "$bindir/pg_ctl" start -D "$data" -l "$scratch/server.log" -w -t 300 >/dev/null </dev/null; then
		cat "$scratch/server.log" >&2
		die "the server did not start"
	fi
	flock --unlock "$lock"
	exec {lock}<&-
	export PGHOST=$scratch PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PGCLIENTENCODING=UTF8
	export SERVER_LOG=$scratch/server.log
}

stop_server() {
	as_server_user "$bindir/pg_ctl" stop -D "$server_data" -m fast >/dev/null 2>&1 || true
	server_data=
}
