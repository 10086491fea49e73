# `make` builds the daemon, the command and the library; `make help` lists the rest.

BUILD ?= build
VERSION := $(shell sed -n 's/^\#define MNPCA_VERSION "\(.*\)"/\1/p' lib/mnpca.h)
PYTHON := /usr/bin/python3
JOBS := $(shell nproc)
export PYTHONDONTWRITEBYTECODE := 1

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-print-directory

include make/build.mk
include make/install.mk
include make/test.mk
include make/lint.mk

.PHONY: all run clean help

all: $(DAEMON) $(COMMAND) $(STATIC_LIBRARY) $(SHARED_LIBRARY) ## Build the daemon, the command and the library

run: ## Install what is missing, build, and start the daemon (flags in ARGS)
	@make/packages.sh build probe
	@$(MAKE) -s -j$(JOBS) all
	$(DAEMON) $(ARGS)

clean: ## Remove everything built
	rm -rf $(BUILD)

help: ## List these targets
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1\t\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | expand -t 16
