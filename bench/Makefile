# Builds the program that measures the core, for bench/run.  From the top of the tree:
#
#   make -f bench/Makefile [CRATES=1]
#
# The core is compiled as it ships.  The peers are compiled for this very CPU.

BUILD = build/bench
CRATE = $(BUILD)/cargo/release/libpeers.a
FLAGS = -g -Isrc -Itest/unit -DXXH_INLINE_ALL -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror) -MMD -MP
C_FLAGS = -std=gnu11 -O2 -fPIC -fvisibility=hidden -fwrapv -fno-strict-aliasing

SOURCES := $(wildcard src/core/*/*.c src/core/*/*/*.c) test/unit/support.c bench/native/detmphf.c
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/bench/native/libraries.o
LIBRARIES = -lcmph -lcmocka -lstdc++ -lpthread -ldl -lm

.PHONY: all FORCE
all: $(BUILD)/$(if $(CRATES),measure-with-crates,measure)

$(BUILD)/measure: bench/native/measure.c $(OBJECTS)
	$(CC) $(C_FLAGS) $(FLAGS) -o $@ $< $(OBJECTS) $(LIBRARIES)

$(BUILD)/measure-with-crates: bench/native/measure.c $(OBJECTS) $(CRATE)
	$(CC) $(C_FLAGS) $(FLAGS) -DWITH_CRATES -o $@ $< $(OBJECTS) $(CRATE) $(LIBRARIES)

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
