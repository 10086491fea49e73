# Formatters and linters. Every finding is an error.

C_FILES := $(sort $(shell find lib api server tests -name '*.[ch]' -o -name '*.cpp' 2>/dev/null))
TIDY_STAMPS = $(patsubst %,$(BUILD)/tidy/%.ok,$(filter-out %.h,$(C_FILES)))

.PHONY: lint lint-c lint-others format

lint: ## Run the formatters' checks and the linters
	@make/packages.sh build demo test bench paper lint
	@$(MAKE) -s -k -j$(JOBS) -O lint-others lint-c

format: ## Format the C sources
	clang-format -i $(C_FILES)

lint-c: $(TIDY_STAMPS)
	clang-format --dry-run --Werror $(C_FILES)

$(BUILD)/tidy/%.ok: % .clang-tidy $(filter %.h,$(C_FILES))
	clang-tidy --quiet $< -- $(if $(filter %.cpp,$<),-std=c++17,-std=c11 -Wstrict-prototypes -Wmissing-prototypes) \
		-I. -D_GNU_SOURCE -DCHART_JS='"$(CHART_JS)"' $(COMMON_WARNINGS) -Werror 2>/dev/null
	mkdir -p $(@D) && touch $@

lint-others:
	flake8
	mypy
	shellcheck .ci/run make/*.sh docker/*.sh packaging/*.sh
	yamllint --strict api docker .yamllint .clang-format .clang-tidy
	NODE_PATH=/usr/share/nodejs eslint --format unix server/console
	# Debian 12's tidy predates forms that close a dialog.
	! tidy -quiet -errors --drop-empty-elements no --warn-proprietary-attributes no server/console/index.html 2>&1 \
		| grep -v 'invalid value "dialog"'
