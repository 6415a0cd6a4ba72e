PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --no-compile
KERNELS := $(shell find core -name '*.py')
MAVEN := mvn --batch-mode --quiet --file plugin/java/pom.xml
JAR := plugin/java/target/stoc.jar
# Folders are listed too, so that a deleted file counts as a change.
JAR_SOURCES := plugin/java/pom.xml $(shell find plugin/java/src/main)
BIOME_VERSION := 2.6.11
BIOME := .venv/biome-$(BIOME_VERSION)/node_modules/.bin/biome
BROWSERS := chromium-headless-shell chromium chromium-browser google-chrome
HAS_BROWSER := $(strip $(STOC_TEST_BROWSER) $(foreach name,$(BROWSERS),$(shell command -v $(name))))
CAN_BUILD_JAR := $(and $(shell command -v mvn),$(shell command -v javac))

# Modules are compiled as they are first used, which is quicker than all at once, and then kept.
unexport PYTHONDONTWRITEBYTECODE
# Maven runs too briefly to repay Java's optimising compiler.
export MAVEN_OPTS ?= -XX:TieredStopAtLevel=1 -XX:+UseSerialGC

.PHONY: demo test test-fast test-java test-thorough test-install pytest browser lint format benchmark papers

# make demo NODES=nodes.csv EDGES=edges.csv runs it on your own files.
demo: .venv/installed .venv/compiled $(if $(CAN_BUILD_JAR),$(JAR))
	@$(BIN)/stoc demo $(if $(NODES),--nodes '$(NODES)') $(if $(EDGES),--edges '$(EDGES)')

test:
	@$(MAKE) --no-print-directory --jobs 2 lint pytest test-java

test-fast: .venv/installed-dev .venv/compiled
	$(BIN)/pytest --numprocesses 2 -m 'not (server or browser or jar or slow or thorough)'

test-java: $(JAR)
	$(MAVEN) --activate-profiles unit-tests test

pytest: browser $(JAR) .venv/installed-dev .venv/compiled
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder -m 'not thorough'

test-thorough: $(JAR) .venv/installed-dev .venv/compiled
	CI=true $(BIN)/pytest --hypothesis-profile thorough -m 'thorough or hypothesis'

# It installs twice from nothing, and compiles each time, so it is no part of `test`.
test-install: browser .venv/installed-dev
	CI=true STOC_TEST_INSTALL=1 $(BIN)/pytest tests/install/test_installed.py

# Only CI, as root, installs a system package. Elsewhere tests skip without a browser.
browser:
ifeq ($(and $(CI),$(shell id -u))$(HAS_BROWSER),0)
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
		$(firstword $(BROWSERS)) >/dev/null
endif

lint: $(JAR) .venv/installed-dev $(BIOME)
	$(MAVEN) spotless:check
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) check --error-on-warnings

format: .venv/installed-dev $(BIOME)
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(BIOME) check --write
	$(MAVEN) spotless:apply

benchmark: .venv/installed-bench .venv/compiled $(JAR)
	$(BIN)/python -m benchmarks.engine
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.robustness
	$(BIN)/python -m benchmarks.small_groups
	$(BIN)/python -m benchmarks.wide
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.capture
	$(BIN)/python -m benchmarks.servers
	$(BIN)/python -m benchmarks.dashboard
	$(BIN)/python -m benchmarks.spark

papers: .venv/installed-bench .venv/compiled
	$(BIN)/python -m benchmarks.papers

$(JAR): $(JAR_SOURCES)
	$(MAVEN) package

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stoc needs Python 3.11 or later. Name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) --editable .
	@touch $@

$(BIN)/uv: | $(BIN)/python
	$(PIP_INSTALL) uv

$(BIOME): | $(BIN)/python
	npm install --prefix .venv/biome-$(BIOME_VERSION) --no-save --no-package-lock --ignore-scripts \
		--no-audit --no-fund --loglevel error @biomejs/biome@$(BIOME_VERSION)

# uv is much quicker, but does not read pip's settings, without which it may reach no index.
.venv/installed-%: export STOC_SKIP_JAR = 1
.venv/installed-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[$*]' \
		|| $(PIP_INSTALL) --editable '.[$*]'
	@touch $@ .venv/installed

# numba notices an edit to a kernel's own file, but not to the files of the steps that it calls.
.venv/compiled: $(KERNELS) | $(BIN)/python
	@find core -name '*.nb[ic]' -delete
	@touch $@
