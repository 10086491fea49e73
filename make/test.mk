# Tests, linters and measurements.

SUPPORT_OBJECTS := $(call objects,tests/support/*.c)
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/unit/test_*.c)))

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(SUPPORT_OBJECTS) $(API_OBJECTS) $(LIB_OBJECTS)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ -lcmocka $(API_LIBS)

$(BUILD)/tests/bench/jansson_peer: $(call objects,tests/bench/jansson_peer.c server/system/machine.c)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ -ljansson -lm
