# Builds the C library, which needs no PostgreSQL.  "make lib" and "make lib-install"
# at the top of the tree come here.  From there:
#
#   make -f library/Makefile [all | install | uninstall] [PREFIX=/usr/local] [LIBDIR=] [DESTDIR=] [WERROR=1]
#
# The target "python" builds the Python package's compiled module in place, for
# the tests and the benchmark.  Users get it from pip, which runs setup.py.

BUILD = build/library
PREFIX = /usr/local
LIBDIR = $(PREFIX)/lib
INCLUDEDIR = $(PREFIX)/include
PYTHON = python3
CFLAGS ?= -O2 -g

VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" detmphf.control)

# Its number rises when a program built with the old header would break.
SONAME = libdetmphf.so.0

COMPILE = $(CC) -std=gnu11 -Isrc -Ilibrary -DXXH_INLINE_ALL -DDETMPHF_SHARED_LIBRARY -fPIC -fvisibility=hidden \
	-fwrapv -fno-strict-aliasing -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror) $(CPPFLAGS) $(CFLAGS)
OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/core/*/*.c src/core/*/*/*.c library/*.c))
MODULE = $(BUILD)/python/detmphf/_reader.abi3.so

.PHONY: all python install uninstall FORCE
all: $(BUILD)/libdetmphf.so
python: $(MODULE)

$(BUILD)/$(SONAME): $(OBJECTS)
	$(COMPILE) -shared -Wl,-soname,$(SONAME) -Wl,-Bsymbolic-functions $(LDFLAGS) -o $@ $^

$(BUILD)/libdetmphf.so: $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(MODULE): detmphf/_reader.c $(OBJECTS)
	@mkdir -p $(@D)
	$(COMPILE) -isystem "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
		-shared -Wl,-Bsymbolic-functions $(LDFLAGS) -o $@ $^

# For the benchmark.  It has the core twice: in the shared library, and linked in.
$(BUILD)/library_batches: bench/native/library_batches.c $(BUILD)/libdetmphf.so
	$(COMPILE) $(LDFLAGS) -o $@ $< $(filter $(BUILD)/src/%,$(OBJECTS)) -L$(BUILD) -ldetmphf -Wl,-rpath,'$$ORIGIN'

$(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/flags: FORCE
	@mkdir -p $(@D)
	@echo '$(COMPILE)' | cmp -s - $@ || echo '$(COMPILE)' > $@

install: all
	install -d '$(DESTDIR)$(INCLUDEDIR)' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 library/detmphf.h '$(DESTDIR)$(INCLUDEDIR)/'
	install -m 755 $(BUILD)/$(SONAME) '$(DESTDIR)$(LIBDIR)/'
	ln -sf $(SONAME) '$(DESTDIR)$(LIBDIR)/libdetmphf.so'
	sed -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' -e 's|@VERSION@|$(VERSION)|' \
		library/detmphf.pc.in > '$(DESTDIR)$(LIBDIR)/pkgconfig/detmphf.pc'
	chmod 644 '$(DESTDIR)$(LIBDIR)/pkgconfig/detmphf.pc'

uninstall:
	rm -f '$(DESTDIR)$(INCLUDEDIR)/detmphf.h' '$(DESTDIR)$(LIBDIR)/$(SONAME)' \
		'$(DESTDIR)$(LIBDIR)/libdetmphf.so' '$(DESTDIR)$(LIBDIR)/pkgconfig/detmphf.pc'

-include $(OBJECTS:.o=.d)
