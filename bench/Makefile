# Builds the program that measures the core, for bench/run.  From the top of the tree:
#
#   make -f bench/Makefile [CRATES=1] [OLD=directory]
#
# The core is compiled as it ships.  The peers are compiled for this very CPU.
# OLD is an unpacked copy of 0.1.0, whose core then competes too.

BUILD = build/bench
CRATE = $(BUILD)/cargo/release/libpeers.a
FLAGS = -g -Isrc -Itest/unit -DXXH_INLINE_ALL -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror) -MMD -MP
C_FLAGS = -std=gnu11 -O2 -fPIC -fvisibility=hidden -fwrapv -fno-strict-aliasing

SOURCES := $(wildcard src/core/*/*.c src/core/*/*/*.c) test/unit/support.c bench/native/detmphf.c
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/bench/native/libraries.o
OBJECTS += $(if $(OLD),$(BUILD)/old_release.o)
OLD_OBJECTS := $(if $(OLD),$(patsubst %.c,%.o,$(wildcard $(OLD)/src/core/*.c) $(OLD)/test/unit/support.c))
OLD_COMPILE = $(CC) $(C_FLAGS) -g -DXXH_INLINE_ALL -DOLD_RELEASE -I$(OLD)/src -I$(OLD)/test/unit -c -o $@ $<
MEASURE = $(CC) $(C_FLAGS) $(FLAGS) $(if $(OLD),-DWITH_OLD_RELEASE) -o $@ $< $(OBJECTS)
LIBRARIES = -lcmph -lcmocka -lstdc++ -lpthread -ldl -lm

.PHONY: all FORCE
all: $(BUILD)/$(if $(CRATES),measure-with-crates,measure)

$(BUILD)/measure: bench/native/measure.c $(OBJECTS)
	$(MEASURE) $(LIBRARIES)

$(BUILD)/measure-with-crates: bench/native/measure.c $(OBJECTS) $(CRATE)
	$(MEASURE) -DWITH_CRATES $(CRATE) $(LIBRARIES)

# Linked into one object with local symbols, so that the two cores do not clash.
$(BUILD)/old_release.o: $(BUILD)/old_contenders.o $(OLD_OBJECTS)
	$(LD) -r -o $@ $^
	objcopy --keep-global-symbol=find_old_release $@

$(BUILD)/old_contenders.o: bench/native/detmphf.c $(wildcard bench/native/*.h)
	$(OLD_COMPILE)

$(OLD_OBJECTS): %.o: %.c
	$(OLD_COMPILE)

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(C_FLAGS) $(FLAGS) -c -o $@ $<

# gcc 12 warns of its own AVX-512 intrinsics in C++.
$(BUILD)/%.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) -O3 -march=native -DNDEBUG $(FLAGS) -Wno-uninitialized -Wno-maybe-uninitialized -c -o $@ $<

$(CRATE): FORCE
	RUSTFLAGS='-C target-cpu=native' cargo build --quiet --release --manifest-path bench/peers/Cargo.toml \
		--target-dir $(BUILD)/cargo

-include $(OBJECTS:.o=.d)
