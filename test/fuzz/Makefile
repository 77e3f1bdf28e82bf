# Builds the fuzzers for scripts/fuzz, with the rules of the unit tests.

BUILD = build/fuzz
CC = clang
PG_CONFIG ?= pg_config
CFLAGS = -O1 -g -fsanitize=fuzzer-no-link
CPPFLAGS := -D_GNU_SOURCE -isystem $(shell '$(PG_CONFIG)' --includedir-server)

include test/unit/Makefile

FUZZERS := $(patsubst test/fuzz/%.c,$(BUILD)/%,$(wildcard test/fuzz/fuzz_*.c))

$(BUILD)/fuzz_page: $(patsubst %,$(BUILD)/src/index/page/%.o,cutter page pending row sealed)

$(FUZZERS): $(BUILD)/%: $(BUILD)/test/fuzz/%.o $(BUILD)/test/fuzz/fuzz.o $(BUILD)/libcore.a
	$(COMPILE) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(BUILD)/libcore.a $(LDLIBS)

-include $(wildcard $(BUILD)/test/fuzz/*.d $(BUILD)/src/index/page/*.d $(BUILD)/src/lookup_function/*/*.d)
