# Tests and measurements. Each named target first installs what it lacks.

SUPPORT_OBJECTS := $(call objects,tests/support/*.c)
programs = $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard $(1))))
UNIT_TESTS := $(call programs,tests/unit/test_*.c)
HTTP_TESTS := $(call programs,tests/http/test_*.c)
FUZZERS := $(call programs,tests/fuzz/fuzz_*.c)
TEST_TOOLS := $(BUILD)/tests/tools/inspect $(BUILD)/tests/tools/faults.so

LINK_TEST = mkdir -p $(@D) && $(LINK) -o $@ $^

$(UNIT_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(SUPPORT_OBJECTS) $(API_OBJECTS) $(LIB_OBJECTS)
	$(LINK_TEST) -lcmocka $(API_LIBS)

$(HTTP_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(call objects,tests/http/client.c) $(SUPPORT_OBJECTS) $(LIB_OBJECTS)
	$(LINK_TEST) -lcmocka -lcurl $(API_LIBS)

$(FUZZERS): $(BUILD)/%: $(BUILD)/obj/%.o $(call objects,tests/fuzz/fuzz.c) $(API_OBJECTS) $(LIB_OBJECTS)
	$(LINK_TEST) -fsanitize=fuzzer $(API_LIBS)

$(BUILD)/tests/tools/inspect: $(call objects,tests/tools/inspect.c) $(filter-out %/main.o,$(SERVER_OBJECTS)) \
		$(API_OBJECTS) $(LIB_OBJECTS)
	$(LINK_TEST) $(DAEMON_LIBS)

# It loads before any sanitizer is ready, so it must not be instrumented.
$(BUILD)/tests/tools/faults.so: tests/tools/faults.c
	mkdir -p $(@D) && $(CC) $(filter-out $(SANITIZER_FLAGS),$(C_FLAGS)) -U_FORTIFY_SOURCE -O1 -fno-omit-frame-pointer -shared -o $@ $<

$(BUILD)/tests/bench/jansson_peer: $(call objects,tests/bench/jansson_peer.c server/system/machine.c)
	$(LINK_TEST) -ljansson -lm

.PHONY: test test-all test-system test-arm64 test-programs test-c test-python test-asan test-tsan test-concurrent test-crash soak fuzz fuzzers \
	demo bench quality paper selection

BUILD_QUIETLY = $(MAKE) -s -j$(JOBS)
# The tests' own NumPy and library calls are small, and faster without BLAS threads.
TEST_ENV = BUILD=$(BUILD) SANITIZE=$(SANITIZE) OPENBLAS_NUM_THREADS=1
PYTEST = $(TEST_ENV) $(PYTHON) -m pytest

test-programs: all $(UNIT_TESTS) $(HTTP_TESTS) $(TEST_TOOLS)

test: ## Test the library, the daemon and the Python client
	@make/packages.sh build demo files test
	@$(BUILD_QUIETLY) test-programs
	@$(MAKE) -s test-c test-python

test-all: test ## Also test in a browser, behind HAProxy, and as packaged
	@$(MAKE) -s test-system

test-system:
	@make/packages.sh build demo files test system balancer wheel
	@$(BUILD_QUIETLY) test-programs
	$(PYTEST) tests/system

# A path that the CPU lacks falls back to the best it has.
test-c:
	for path in $(SIMD_PATHS); do for program in $(UNIT_TESTS); do \
		echo "== $$program ($$path)"; MNPCA_SIMD=$$path $(TEST_ENV) $$program || exit; done; done
	for program in $(HTTP_TESTS); do echo "== $$program"; $(TEST_ENV) $$program || exit; done

test-python:
	$(PYTEST) tests/python

ASAN = BUILD=$(BUILD)/asan SANITIZE=address,undefined CFLAGS='-O1 -g'
TSAN = BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g'

test-asan: ## Run the tests under AddressSanitizer and UndefinedBehaviorSanitizer
	@make/packages.sh build demo files test
	@$(BUILD_QUIETLY) $(ASAN) test-programs
	@$(BUILD_QUIETLY) -O $(ASAN) test-c test-python

test-tsan: ## Run the concurrent tests under ThreadSanitizer
	@make/packages.sh build demo files test balancer
	@$(BUILD_QUIETLY) $(TSAN) $(BUILD)/tsan/mnpcad $(BUILD)/tsan/tests/http/test_races
	@$(MAKE) -s $(TSAN) test-concurrent

test-concurrent:
	$(TEST_ENV) $(BUILD)/tests/http/test_races
	$(PYTEST) tests/python tests/system/test_balancer.py -m concurrent

test-arm64: ## Cross-build for arm64, and test it under qemu against this machine's build
	@make/packages.sh build demo files test arm64
	@$(BUILD_QUIETLY) all
	@make/test-arm64.sh $(BUILD)

test-crash: ## Kill the daemon 200 times during fits and deletes
	@make/packages.sh build demo files test
	@$(BUILD_QUIETLY) all
	CRASH_ROUNDS=200 $(PYTEST) -s tests/python/test_crashes.py

soak: ## Run a mixed load for five minutes, watching memory
	@make/packages.sh build demo files test
	@$(BUILD_QUIETLY) all $(TEST_TOOLS)
	SOAK_SECONDS=300 $(PYTEST) -s tests/python/test_soak.py

FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_BUILD := $(BUILD)/fuzz

fuzzers: $(FUZZERS)

fuzz: ## Fuzz each parser for FUZZ_SECONDS (600)
	@make/packages.sh build demo files clang
	@$(BUILD_QUIETLY) BUILD=$(FUZZ_BUILD) CC=clang CXX=clang++ SANITIZE=address,undefined,fuzzer-no-link \
		CFLAGS='-O1 -g' CPPFLAGS=-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION fuzzers
	@$(PYTHON) -m tests.fuzz.seeds $(FUZZ_BUILD)/corpus
	@$(BUILD_QUIETLY) $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%:
	OPENBLAS_NUM_THREADS=1 $(FUZZ_BUILD)/tests/fuzz/fuzz_$* -max_total_time=$(FUZZ_SECONDS) -timeout=20 \
		-max_len=$(if $(filter model,$*),16384,4096) -artifact_prefix=$(FUZZ_BUILD)/$*- $(FUZZ_BUILD)/corpus/$* 2>$(FUZZ_BUILD)/$*.log \
		|| { tail -n 60 $(FUZZ_BUILD)/$*.log; exit 1; }
	echo "$*: $$(tail -n 1 $(FUZZ_BUILD)/$*.log)"

demo: ## Fit and classify Fashion-MNIST shoes through the daemon
	@make/packages.sh build demo
	@$(BUILD_QUIETLY) all
	@BUILD=$(BUILD) $(PYTHON) -m tests.demo.shoes

bench: ## Measure speed against NumPy and scikit-learn (sections in ARGS)
	@make/packages.sh build demo files bench
	@$(BUILD_QUIETLY) all $(BUILD)/tests/bench/jansson_peer
	@env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE BUILD=$(BUILD) $(PYTHON) -m tests.bench.run $(ARGS)

quality: ## Score features against scikit-learn's (more sets in the folder DATA, sections in ARGS)
	@make/packages.sh build demo bench
	@$(BUILD_QUIETLY) all
	@$(TEST_ENV) $(PYTHON) -m tests.quality.run $(ARGS)

paper: ## Rerun the paper's experiments and draw docs/figures/
	@make/packages.sh build demo paper
	@$(BUILD_QUIETLY) all
	@$(TEST_ENV) $(PYTHON) -m tests.paper.reproduce docs/figures

selection: ## Measure how well a labelled fit chooses
	@make/packages.sh build demo bench
	@$(BUILD_QUIETLY) all
	@$(TEST_ENV) $(PYTHON) -m tests.paper.selection
