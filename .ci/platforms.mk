# Wheels for five platforms from one x86-64 Debian machine, and runs of three of them.
# docs/install.md describes both.

TOOLS ?= $(CURDIR)/build/tools

CROSS_RUST := 1.94.0
FOREIGN_PYTHON := 3.11
export TOOLS FOREIGN_PYTHON
OLDEST_RUST := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)

# conda-forge has no standard library for the Windows target, so it is built from rust-src.
CROSS_LIBRARIES := rust-src rust-std-aarch64-unknown-linux-gnu \
	rust-std-x86_64-apple-darwin rust-std-aarch64-apple-darwin

WHEELS := wheel-linux wheel-linux-arm wheel-macos wheel-macos-arm wheel-windows
PLATFORM_TESTS := test-windows test-linux-arm
STORED_CALLS := build/calls.pickle
PORTABLE_TESTS := tests/design/test_pinned.py tests/design/test_storage.py \
	$(wildcard tests/test_released*.py) tests/tables tests/cli

.PHONY: wheels $(WHEELS) test-platforms $(PLATFORM_TESTS) store-calls \
	test-oldest-rust lint-workflows

wheels: $(WHEELS)

$(WHEELS): wheel-%: $(TOOLS)/rust-$(CROSS_RUST)-cross/.ready $(TOOLS)/builders/.ready
	bash .ci/build-wheel $* "$(TOOLS)/rust-$(CROSS_RUST)-cross"

test-platforms: $(PLATFORM_TESTS)

store-calls: wheel-linux $(TOOLS)/python-linux/.ready
	bash .ci/on-platform linux install
	bash .ci/on-platform linux python tests/project/platform_calls.py store $(STORED_CALLS)

$(PLATFORM_TESTS): test-%: wheel-% store-calls $(TOOLS)/python-%/.ready
	bash .ci/on-platform $* install
	bash .ci/on-platform $* python tests/project/platform_calls.py compare $(STORED_CALLS)
	bash .ci/on-platform $* python -m pytest -q -p no:cacheprovider --tb=short \
		$(PORTABLE_TESTS)

# The pages' examples would take many minutes under QEMU.
test-windows: PORTABLE_TESTS += tests/project/test_docs.py

test-oldest-rust: $(TOOLS)/rust-$(OLDEST_RUST)/.ready
	PATH="$(TOOLS)/rust-$(OLDEST_RUST)/bin:$$PATH" PYO3_BUILD_EXTENSION_MODULE=1 \
		cargo build --locked --features bindings --target-dir "$(CARGO_TARGET_DIR)/oldest"

lint-workflows: $(TOOLS)/linters/.ready
	PATH="$(TOOLS)/linters/bin:$$PATH" actionlint
	$(TOOLS)/linters/bin/shellcheck $(shell grep -l '^\#!.*bash' .ci/*)

$(TOOLS)/builders/.ready: .ci/tools.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint .ci/tools.txt maturin uv ziglang
	@touch $@

$(TOOLS)/rust-$(CROSS_RUST)-cross/.ready:
	bash .ci/from-conda $(@D) $(addsuffix =$(CROSS_RUST),rust $(CROSS_LIBRARIES))

$(TOOLS)/rust-$(OLDEST_RUST)/.ready:
	bash .ci/from-conda $(@D) rust=$(OLDEST_RUST)

$(TOOLS)/python-linux/.ready:
	bash .ci/from-conda $(@D) python=$(FOREIGN_PYTHON)

$(TOOLS)/python-linux-arm/.ready:
	bash .ci/from-conda $(@D) --platform linux-aarch64 python=$(FOREIGN_PYTHON)

$(TOOLS)/python-windows/.ready:
	bash .ci/from-conda $(@D) --platform win-64 python=$(FOREIGN_PYTHON)

$(TOOLS)/linters/.ready:
	bash .ci/from-conda $(@D) actionlint shellcheck
