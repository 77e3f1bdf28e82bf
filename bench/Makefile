# Builds the program that measures the core, for bench/run.  From the top of the tree:
#
#   make -f bench/Makefile [CRATES=1] [OTHER=directory]
#
# The core is compiled as it ships.  The peers are compiled for this very CPU.
# OTHER is an unpacked copy of another commit, whose core then competes too.

BUILD = build/bench
CRATE = $(BUILD)/cargo/release/libpeers.a
FLAGS = -g -Isrc -Itest/unit -DXXH_INLINE_ALL -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror) -MMD -MP
C_FLAGS = -std=gnu11 -O2 -fPIC -fvisibility=hidden -fwrapv -fno-strict-aliasing

SOURCES := $(wildcard src/core/*/*.c src/core/*/*/*.c) test/unit/support.c bench/native/detmphf.c
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/bench/native/libraries.o
OBJECTS += $(if $(OTHER),$(OTHER)/other_build.o)
OTHER_OBJECTS := $(if $(OTHER),$(patsubst %.c,%.o,$(wildcard $(OTHER)/src/core/*/*.c $(OTHER)/src/core/*/*/*.c) $(OTHER)/test/unit/support.c))
OTHER_COMPILE = $(CC) $(C_FLAGS) -g -DXXH_INLINE_ALL -Dfind_detmphf=find_in_other_build -I$(OTHER)/src -I$(OTHER)/test/unit -c -o $@ $<
MEASURE = $(CC) $(C_FLAGS) $(FLAGS) $(if $(OTHER),-DWITH_OTHER_BUILD) -o $@ $< $(OBJECTS)
LIBRARIES = -lcmph -lcmocka -lstdc++ -lpthread -ldl -lm

.PHONY: all FORCE
all: $(BUILD)/$(if $(CRATES),measure-with-crates,measure)

# Always linked anew, since OTHER may have changed.
$(BUILD)/measure: bench/native/measure.c $(OBJECTS) FORCE
	$(MEASURE) $(LIBRARIES)

$(BUILD)/measure-with-crates: bench/native/measure.c $(OBJECTS) $(CRATE) FORCE
	$(MEASURE) -DWITH_CRATES $(CRATE) $(LIBRARIES)

# Linked into one object with local symbols, so that the two cores do not clash.
$(OTHER)/other_build.o: $(OTHER)/contenders.o $(OTHER_OBJECTS)
	$(LD) -r -o $@ $^
	objcopy --keep-global-symbol=find_in_other_build $@

$(OTHER)/contenders.o: bench/native/detmphf.c $(wildcard bench/native/*.h)
	$(OTHER_COMPILE)

$(OTHER_OBJECTS): %.o: %.c
	$(OTHER_COMPILE)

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
