# Installing and packaging.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
UNITDIR ?= $(PREFIX)/lib/systemd/system

FILL_IN = sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|; s|@LIBS@|$(LIB_LIBS)|'
INSTALL_TEXT = install -D -m 644 /dev/stdin

.PHONY: install deb wheel test-image

# The options come from --help, so that the two cannot differ.
$(BUILD)/mnpcad.1: packaging/mnpcad.1.in $(DAEMON)
	$(DAEMON) --help | sed -e '1,/^Options:/d; s/-/\\-/g; s/^      //; s/^  \(.*\)/.TP\n.B \1/' >$@.options
	$(FILL_IN) -e '/@OPTIONS@/{r $@.options' -e 'd}' $< >$@

$(BUILD)/mnpca.1: packaging/mnpca.1.in $(COMMAND)
	$(COMMAND) --help | sed -e '1,/^$$/d; /^$$/d; s/-/\\-/g; s/^\([A-Z].*\):$$/.SS \1/; s/^      //; s/^  \(.*\)/.TP\n.B \1/' >$@.options
	$(FILL_IN) -e '/@OPTIONS@/{r $@.options' -e 'd}' $< >$@

install: all $(BUILD)/mnpcad.1 $(BUILD)/mnpca.1 ## Install under DESTDIR and PREFIX (/usr/local)
	install -D -t '$(DESTDIR)$(PREFIX)/bin' $(DAEMON) $(COMMAND)
	install -D -m 644 -t '$(DESTDIR)$(LIBDIR)' $(STATIC_LIBRARY) $(SHARED_LIBRARY)
	cp -P $(BUILD)/$(SONAME) $(BUILD)/libmnpca.so '$(DESTDIR)$(LIBDIR)'
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/include' lib/mnpca.h
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/man/man1' $(BUILD)/mnpcad.1 $(BUILD)/mnpca.1
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/doc/mnpca' LICENSE
	$(FILL_IN) packaging/mnpca.pc.in | $(INSTALL_TEXT) '$(DESTDIR)$(LIBDIR)/pkgconfig/mnpca.pc'
	$(FILL_IN) packaging/mnpcad.service.in | $(INSTALL_TEXT) '$(DESTDIR)$(UNITDIR)/mnpcad.service'

deb: ## Build a Debian package in build/
	@make/packages.sh build deb
	rm -rf $(BUILD)/deb
	@$(MAKE) -s -j$(JOBS) install DESTDIR=$(BUILD)/deb PREFIX=/usr UNITDIR=/lib/systemd/system \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	packaging/deb.sh $(BUILD)/deb $(VERSION) $(BUILD)

wheel: ## Build a Python wheel with the daemon and the command in build/
	@make/packages.sh build wheel
	@$(MAKE) -s -j$(JOBS) $(DAEMON) $(COMMAND)
	PYTHON=$(PYTHON) packaging/wheel.sh $(BUILD)

test-image: ## Build the container image and test it
	@make/packages.sh demo probe
	docker/test-image.sh
