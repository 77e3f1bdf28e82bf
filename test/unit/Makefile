# Builds the unit tests, which need no PostgreSQL.  From the top of the tree:
#
#   make -f test/unit/Makefile [BUILD=directory] [CC=compiler] [SANITIZE=] [WERROR=1]
#
# Each test_*.c is a program.  It takes what it uses from an archive of the core,
# the C library and the other files here.

BUILD ?= build/unit
SANITIZE ?= address,undefined
CFLAGS ?= -O2 -g
LDLIBS ?= -lcmocka -lm -pthread

COMPILE = $(CC) -std=gnu11 -Isrc -Ilibrary -Itest/unit -DXXH_INLINE_ALL -DDM_ASSERTIONS -Wall -Wextra -Wno-unused-parameter \
	$(if $(WERROR),-Werror) $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all) $(CPPFLAGS) $(CFLAGS)

TESTS := $(wildcard test/unit/test_*.c)
PROGRAMS := $(TESTS:test/unit/%.c=$(BUILD)/%)
OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(filter-out $(TESTS),$(wildcard src/core/*/*.c src/core/*/*/*.c src/lookup_function/definition/body.c library/*.c test/unit/*.c)))

.PHONY: all FORCE
all: $(PROGRAMS)

$(PROGRAMS): $(BUILD)/%: $(BUILD)/test/unit/%.o $(BUILD)/libcore.a
	$(COMPILE) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(BUILD)/libcore.a: $(OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/flags: FORCE
	@mkdir -p $(@D)
	@echo '$(COMPILE)' | cmp -s - $@ || echo '$(COMPILE)' > $@

-include $(OBJECTS:.o=.d) $(TESTS:%.c=$(BUILD)/%.d)
