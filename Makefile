# Every target here sets up what it needs in .venv. Only Python and Rust must be installed.
# Those for other platforms are in .ci/platforms.mk.

PYTHON ?= python3
# For test-versions: each a version to look for, or the path of an interpreter.
OLDEST_PYTHON ?= 3.10
NEWEST_PYTHON ?= 3.13
# For test-robots. Opentrons' simulator needs 3.11.
ROBOTS_PYTHON ?= python3.11

export CARGO_TARGET_DIR ?= $(CURDIR)/target
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# The tests start many interpreters. Without cached bytecode, each compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CORE_SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find rust -name '*.rs')
PYTHON_SOURCES := $(shell find python -type f -not -name '*.pyc' -not -name '*.so')

.PHONY: demo install test test-browser test-robots screenshots lint \
	benchmark benchmark-pools benchmark-trust benchmark-plans benchmark-follow-up benchmark-screens \
	benchmark-assays benchmark-fit benchmark-variant-files \
	test-install test-versions clean
.DELETE_ON_ERROR:

demo: install
	$(BIN)/scient simulate --items 100000 --positives 316

install: .venv/.core

test: .venv/.core .venv/.test-tools
	cargo test --release --locked
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

test-browser: .venv/.core .venv/.browser
	$(BIN)/python -m pytest tests/browser

test-robots: .venv/.core .venv/.test-tools build/opentrons/.installed build/kithairon/.installed
	OPENTRONS_HOME="$(CURDIR)/build/opentrons" KITHAIRON_HOME="$(CURDIR)/build/kithairon" \
		$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 tests/robots

screenshots: .venv/.core .venv/.browser
	$(BIN)/python benchmarks/screenshots.py

lint: .venv/.test-tools .venv/.lint-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict python/scient
	$(BIN)/lint-imports --no-cache
	cargo fmt --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" \
		cargo clippy --locked --all-targets --all-features -- -D warnings

benchmark: .venv/.core
	$(BIN)/python benchmarks/speed.py

benchmark-pools: .venv/.core .venv/.test-tools
	$(BIN)/python benchmarks/pools.py

benchmark-trust benchmark-assays benchmark-plans benchmark-follow-up benchmark-screens \
		benchmark-variant-files benchmark-fit: .venv/.core
	$(BIN)/python benchmarks/$(subst -,_,$(@:benchmark-%=%)).py

test-install: build/.dist
	bash .ci/check-manylinux build/dist/*.whl
	bash .ci/test-install $(BIN)/python build/dist/*.whl

# `make test` has run everything on new dependencies, so the newest Python runs only a part.
test-versions: build/.dist
	bash .ci/test-version oldest "$(OLDEST_PYTHON)" build/dist/*.whl
	bash .ci/test-version newest "$(NEWEST_PYTHON)" build/dist/*.whl $(PORTABLE_TESTS)

clean:
	rm -rf .venv build dist target python/scient/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
		{ echo "Python 3.10 or later is needed; name one with make PYTHON=..." >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.maturin: .ci/tools.txt | $(BIN)/python
	@command -v cargo > /dev/null || { echo "Rust is needed, but cargo is not on the PATH" >&2; exit 1; }
	$(INSTALL) --constraint .ci/tools.txt maturin
	@touch $@

# Editable, so a change to the Python sources needs no build.
.venv/.core: $(CORE_SOURCES) .venv/.maturin
	@echo "Compiling the core; the first build takes a minute or two."
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

# odfpy has no wheel, and without isolation nothing else installs what builds it.
.venv/.test-tools: pyproject.toml .ci/tools.txt | .venv/.core
	$(INSTALL) 'setuptools>=70.1'
	$(INSTALL) --no-build-isolation --constraint .ci/tools.txt --editable '.[test]' mypy
	@touch $@

.venv/.browser: .ci/browser.txt .venv/.test-tools
	command -v chromium > /dev/null || bash .ci/from-debian chromium fonts-dejavu-core
	$(INSTALL) --requirement .ci/browser.txt
	@touch $@

# Each in an environment of its own, as they hold NumPy and pydantic to different releases.
build/opentrons/.installed build/kithairon/.installed: build/%/.installed: .ci/%.txt
	$(ROBOTS_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

.venv/.lint-tools: .ci/tools.txt | $(BIN)/python
	$(INSTALL) --constraint .ci/tools.txt import-linter mypy ruff \
		'scipy-stubs; python_version >= "3.11"'
	@touch $@

# The manylinux wheel, built from the sdist, which shows that the sdist is complete.
# tar -m dates the files now, or cargo would take an older build for current.
build/.dist: $(CORE_SOURCES) $(PYTHON_SOURCES) README.md .venv/.maturin
	$(INSTALL) --constraint .ci/tools.txt ziglang
	rm -rf build/dist build/sdist
	mkdir -p build/sdist
	$(BIN)/maturin sdist --out build/dist
	tar -xmzf build/dist/*.tar.gz -C build/sdist --strip-components 1
	cd build/sdist && "$(CURDIR)/$(BIN)/maturin" build --release --locked \
		--zig --compatibility manylinux2014 --out "$(CURDIR)/build/dist"
	@touch $@

include .ci/platforms.mk
