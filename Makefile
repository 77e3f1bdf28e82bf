# Builds and installs with PGXS.  PG_CONFIG= picks the server, and WERROR=1
# makes warnings errors.  ASSERTIONS=1 compiles in ours and those of PostgreSQL's
# headers, for any server.  UNTESTED_POSTGRES=1 builds for a major version that
# the tests have not run on.  The targets in COMMANDS set up what they need, so
# they work before PostgreSQL is installed.

EXTENSION = detmphf
top := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(top)/detmphf.control)
PG_CONFIG ?= pg_config

COMMANDS = demo psql test cross-test fuzz lint bench dist lib lib-install lib-uninstall
.PHONY: $(COMMANDS)

ifneq ($(filter-out $(COMMANDS),$(or $(MAKECMDGOALS),all)),)

ifeq ($(shell command -v '$(PG_CONFIG)'),)
$(error $(PG_CONFIG) was not found: run scripts/setup build, or set PG_CONFIG)
endif

# The files that match the patterns, relative to the top of the source tree.
files = $(patsubst $(top)/%,%,$(sort $(wildcard $(addprefix $(top)/,$(1)))))

MODULE_big = detmphf
OBJS := $(patsubst src/%.c,obj/%.o,$(call files,src/*.c src/*/*.c src/*/*/*.c src/*/*/*/*.c))

# Each script is joined from the files of one folder, in the order of their names.
SCRIPT_PARTS := $(addprefix $(top)/,$(call files,install/*.sql upgrade/*/*.sql))
UPGRADES := $(patsubst upgrade/%,detmphf--%.sql,$(call files,upgrade/*--*))
DATA_built = detmphf--$(EXTVERSION).sql $(UPGRADES)
EXTRA_CLEAN = obj build

REGRESS := $(basename $(notdir $(call files,sql/*.sql)))
REGRESS_OPTS = --inputdir=$(top) --load-extension=detmphf --encoding=UTF8 --no-locale
ISOLATION := $(basename $(notdir $(call files,test/specs/*.spec)))
ISOLATION_OPTS = --inputdir=$(top)/test --load-extension=detmphf

PG_CPPFLAGS = -I$(top)/src -DXXH_INLINE_ALL $(if $(UNTESTED_POSTGRES),-DUNTESTED_POSTGRES)
PG_CPPFLAGS += $(if $(ASSERTIONS),-DUSE_ASSERT_CHECKING -DDM_ASSERTIONS)
PG_CFLAGS = -O2 -Wextra -Wno-unused-parameter -Wno-sign-compare -Wno-missing-field-initializers \
	-Wno-declaration-after-statement $(if $(WERROR),-Werror)

# The server's flags and headers may be configured for gcc.
PG_CFLAGS += $(if $(findstring clang,$(CC)),-Wno-ignored-optimization-argument -Wno-unknown-warning-option \
	-Wno-ignored-attributes)

# JIT inlining has nothing to gain here, and bitcode would need the server's clang.
override with_llvm = no
override autodepend =

PGXS := $(shell '$(PG_CONFIG)' --pgxs)
include $(PGXS)

# A build outside the tree must not take the products of one inside it.
override VPATH =
srcdir = $(top)
vpath %.control $(top)

# Calls within the library are direct.  From 16 on, PGXS hides all that is not
# SQL-callable.  Before that, PG_FUNCTION_INFO_V1 does not mark what to export.
obj/core/%.o: VISIBILITY = -fvisibility=hidden
ifeq ($(PORTNAME),linux)
SHLIB_LINK += -Wl,-Bsymbolic-functions

# The server binds every symbol as it loads a library, so calls into it need no stubs.
override CFLAGS += -fno-plt
endif

obj/%.o: $(top)/src/%.c obj/flags
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(VISIBILITY) $(CPPFLAGS) -MMD -MP -c -o $@ $<

# Each changes only when its text does, which rebuilds what depends on it.
obj/flags: export TEXT = $(CC) $(CFLAGS) $(CPPFLAGS)
obj/parts: export TEXT = $(OBJS) $(SCRIPT_PARTS)
obj/flags obj/parts: FORCE
	@mkdir -p obj
	@printf '%s\n' "$$TEXT" | cmp -s - $@ || printf '%s\n' "$$TEXT" > $@

$(shlib): obj/parts

# join_script COMMAND,FOLDER
join_script = printf '%s\n' '\echo Use "$(1)" to load this file. \quit' | \
	cat - $(filter $(top)/$(2)/%,$(SCRIPT_PARTS)) > $@

detmphf--$(EXTVERSION).sql: $(SCRIPT_PARTS) obj/parts
	$(call join_script,CREATE EXTENSION detmphf,install)

$(UPGRADES): detmphf--%.sql: $(SCRIPT_PARTS) obj/parts
	$(call join_script,ALTER EXTENSION detmphf UPDATE,upgrade/$*)

.PHONY: FORCE
-include $(OBJS:.o=.d)

endif

$(COMMANDS): export PG_CONFIG := $(PG_CONFIG)

demo:
	@scripts/setup demo
	@scripts/with-server psql -Xq < scripts/demo.sql

psql:
	@scripts/setup build
	@scripts/with-server

test:
	@scripts/setup test
	@scripts/test $(TESTS)

cross-test:
	@scripts/setup cross
	@scripts/cross-test $(TESTS)

fuzz:
	@scripts/setup fuzz
	@scripts/fuzz

lint:
	@scripts/setup lint
	@scripts/lint

bench:
	@scripts/setup bench
	@bench/run $(BENCH)

lib:
	@$(MAKE) --no-print-directory -f library/Makefile

lib-install lib-uninstall:
	@$(MAKE) --no-print-directory -f library/Makefile $(@:lib-%=%)

dist:
	git archive --prefix=detmphf-$(EXTVERSION)/ --output=detmphf-$(EXTVERSION).zip HEAD
