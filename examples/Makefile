# Builds the examples against an installed libdosi, with pkg-config alone. Copy this folder
# anywhere and run `make`; `make STATIC=1` links libdosi.a in place of the shared library.

PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2
CXXFLAGS ?= -O2

PLOT := $(shell $(PKG_CONFIG) --exists dosi-plot && echo dosi-plot)
DOSI_FLAGS := $(shell $(PKG_CONFIG) --cflags dosi $(PLOT)) $(if $(PLOT),-DHAVE_DOSI_PLOT)
DOSI_LIBS := $(shell $(PKG_CONFIG) --libs $(if $(STATIC),--static) $(PLOT) dosi)
ifdef STATIC
DOSI_LIBS := $(patsubst -ldosi%,-l:libdosi%.a,$(DOSI_LIBS))
endif

COMMON := $(wildcard common/*.c)
PROGRAMS := dosi-convert dosi-paper dosi-phantom dosi-simulate dosi-reconstruct first

all: $(PROGRAMS) raii

dosi-convert: convert.c $(COMMON)
dosi-phantom: phantom.c $(wildcard phantom/*.c) $(COMMON)
dosi-simulate: simulate.c $(COMMON)
dosi-reconstruct: $(wildcard reconstruct/*.c) $(COMMON)
dosi-paper: $(wildcard paper/*.c) $(COMMON)
first: first.c

$(PROGRAMS):
	$(CC) $(CPPFLAGS) $(CFLAGS) $(DOSI_FLAGS) $^ $(LDFLAGS) $(DOSI_LIBS) -lm -o $@

raii: raii.cpp
	$(CXX) -std=c++17 $(CPPFLAGS) $(CXXFLAGS) $(DOSI_FLAGS) $^ $(LDFLAGS) $(DOSI_LIBS) -o $@

clean:
	$(RM) $(PROGRAMS) raii

.PHONY: all clean
