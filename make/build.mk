# Compiling and linking. CC, CXX, CPPFLAGS, CFLAGS, CXXFLAGS and LDFLAGS are the user's; what the code
# needs is added beside them.

CFLAGS ?= -O2 -g
CXXFLAGS ?= $(filter-out -std=% -Werror=implicit%,$(CFLAGS))
# A cross compiler knows its own tools.
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
ifeq ($(origin AR),default)
AR = $(shell $(CC) -print-prog-name=ar)
endif
ifeq ($(origin CXX)$(findstring -gcc,$(CC)),default-gcc)
CXX = $(subst -gcc,-g++,$(CC))
endif
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js

# SANITIZE=address,undefined or SANITIZE=thread, with a BUILD folder of its own.
SANITIZER_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer)
X86 := $(filter x86_64%,$(shell $(CC) -dumpmachine 2>/dev/null))
FORTIFY := $(if $(or $(SANITIZE),$(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS))),,-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
HARDENING := $(FORTIFY) -fstack-protector-strong -fstack-clash-protection $(if $(X86),-fcf-protection)
COMMON_WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wvla
# Messages are cut to fit their buffers on purpose.
WARNINGS := $(COMMON_WARNINGS) $(if $(findstring clang,$(shell $(CC) --version 2>/dev/null)),,-Wno-format-truncation) \
	$(if $(WERROR),-Werror)
# Multiply-adds are spelled out where they are wanted, so that every lane and row rounds alike.
COMMON_FLAGS := -I. -D_GNU_SOURCE -pthread -fPIC -fvisibility=hidden -ffp-contract=off -fno-math-errno \
	$(HARDENING) $(WARNINGS) $(SANITIZER_FLAGS)
C_FLAGS := -std=c11 -Wstrict-prototypes -Wmissing-prototypes $(COMMON_FLAGS)
LINK_FLAGS := -pthread -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(SANITIZER_FLAGS)

LIB_LIBS := -llapacke -lopenblas $(if $(X86),-lmvec) -lm
API_LIBS := -ljansson -lzip -lspng -lturbojpeg -lsndfile -lunistring -lz -lstdc++ $(LIB_LIBS)
DAEMON_LIBS := -lmicrohttpd $(API_LIBS)

SIMD_PATHS := portable $(if $(X86),avx2 avx512)
SIMD_FLAGS_avx2 := -DMN_PATH_AVX2 -mavx2 -mfma
SIMD_FLAGS_avx512 := -DMN_PATH_AVX512 -mavx512f -mavx512dq -mfma
SIMD_SOURCES := $(sort $(wildcard lib/simd/paths/*.c))

objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(sort $(wildcard $(1)))))
LIB_OBJECTS := $(call objects,lib/*/*.c lib/methods/*/*.c) \
	$(foreach path,$(SIMD_PATHS),$(SIMD_SOURCES:lib/simd/paths/%.c=$(BUILD)/obj/$(path)/%.o))
API_OBJECTS := $(call objects,api/*/*.c api/*/*.cpp api/codecs/*/*.c)
COMMAND_OBJECTS := $(call objects,server/command/*.c)
SERVER_OBJECTS := $(filter-out $(COMMAND_OBJECTS),$(call objects,server/*.c server/*/*.c))

SONAME := libmnpca.so.0
DAEMON := $(BUILD)/mnpcad
COMMAND := $(BUILD)/mnpca
STATIC_LIBRARY := $(BUILD)/libmnpca.a
SHARED_LIBRARY := $(BUILD)/libmnpca.so.$(VERSION)

COMPILE = $(CC) $(C_FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c
LINK = $(CC) $(CFLAGS) $(LINK_FLAGS) $(LDFLAGS)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -o $@ $<

$(BUILD)/obj/%.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -fno-exceptions $(COMMON_FLAGS) $(CPPFLAGS) $(CXXFLAGS) -MMD -MP -c -o $@ $<

define simd_rule
$(BUILD)/obj/$(1)/%.o: lib/simd/paths/%.c
	@mkdir -p $$(@D)
	$$(COMPILE) $$(SIMD_FLAGS_$(1)) -o $$@ $$<
endef
$(foreach path,$(SIMD_PATHS),$(eval $(call simd_rule,$(path))))

$(BUILD)/obj/server/handlers/assets.o: api/openapi.yaml $(wildcard server/console/*) $(CHART_JS)
$(BUILD)/obj/server/handlers/assets.o: C_FLAGS += -DCHART_JS='"$(CHART_JS)"' -fno-lto

# One object with its internal names made local, so that the archive too exports only mnpca_*.
$(STATIC_LIBRARY): $(LIB_OBJECTS)
	$(CC) -r -nostdlib -o $(BUILD)/obj/mnpca.o $^
	$(OBJCOPY) --localize-hidden $(BUILD)/obj/mnpca.o
	rm -f $@
	$(AR) rcs $@ $(BUILD)/obj/mnpca.o

$(SHARED_LIBRARY): $(LIB_OBJECTS)
	$(LINK) -shared -Wl,-soname,$(SONAME) -o $@ $^ $(LIB_LIBS)
	ln -sf $(@F) $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $(BUILD)/libmnpca.so

$(DAEMON): $(SERVER_OBJECTS) $(API_OBJECTS) $(LIB_OBJECTS)
	$(LINK) -pie -o $@ $^ $(DAEMON_LIBS)

$(COMMAND): $(COMMAND_OBJECTS) $(call objects,$(patsubst %,server/system/%.c,blas config machine pool process)) \
		$(API_OBJECTS) $(LIB_OBJECTS)
	$(LINK) -pie -o $@ $^ $(API_LIBS)

-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
