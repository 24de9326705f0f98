# Every target sets up .venv by itself, and needs only Python 3.11 or newer.
PYTHON ?= python3
ELEM ?= tri
DEGREE ?= 20
DIR ?= rules
# The seconds that `make improve` spends on each element.
TIME ?= 600
# The catalogue's highest degrees.
TRI ?= 100
TET ?= 50
PENT ?= 16

BIN := .venv/bin
QUADGEN := $(BIN)/quadgen
USER_ENV := .venv/.installed
DEV_ENV := .venv/.installed-dev
top_tri = $(TRI)
top_tet = $(TET)
top_pent = $(PENT)
ELEMENTS := tri tet pent
RULE_FILES := $(foreach e,$(ELEMENTS),$(foreach q,$(shell seq 1 $(top_$e)),$(DIR)/$e_$q.h5))

.PHONY: help series rule test lint rules improve verify bench bench-search paper catalogue check-catalogue

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1 /p' Makefile | while read -r name text; do printf 'make %-16s %s\n' "$$name" "$$text"; done

rule: $(USER_ENV) ## generate and verify one rule: make rule ELEM=tet DEGREE=10
	$(QUADGEN) eliminate --elem $(ELEM) --degree $(DEGREE) -o $(ELEM)_$(DEGREE).h5
	$(QUADGEN) verify $(ELEM)_$(DEGREE).h5

test: $(DEV_ENV) ## run the tests
	$(BIN)/python -m pytest $(ARGS)

lint: $(DEV_ENV) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A process for each missing file lets -j share them out. The last pass mends any file that is invalid or lacks digits.
rules: $(RULE_FILES) | $(USER_ENV) ## make the catalogue's missing rules; takes -j, and resumes after a stop
	$(foreach e,$(ELEMENTS),$(QUADGEN) batch --elem $e --degree 1-$(top_$e) --dir $(DIR) &&) true

# Files are written atomically, so one that exists is whole.
.PRECIOUS: $(DIR)/%.h5
$(DIR)/%.h5: | $(USER_ENV)
	$(QUADGEN) batch --elem $(word 1,$(subst _, ,$*)) --degree $(word 2,$(subst _, ,$*)) --dir $(DIR) --jobs 1

improve: $(USER_ENV) ## search for better rules, TIME seconds an element; ARGS="--scheduler ADDRESS" uses a cluster
	$(foreach e,$(ELEMENTS),$(QUADGEN) batch --elem $e --degree 1-$(top_$e) --dir $(DIR) --time $(TIME) $(ARGS) &&) true

verify: $(USER_ENV) ## check every rule in the catalogue, to 40 digits
	@printf '%s\n' $(DIR)/*.h5 | xargs -n 12 -P "$$(getconf _NPROCESSORS_ONLN)" $(QUADGEN) verify --digits 40

bench: $(USER_ENV) ## measure speed and memory against the targets; ARGS names parts, such as ARGS="solve growth"
	$(BIN)/python -m benchmarks.speed $(ARGS)

bench-search: $(USER_ENV) ## measure the time that the search takes to reach the best known counts
	$(BIN)/python -m benchmarks.search $(ARGS)

series: $(DEV_ENV) ## derive the counting conditions again, after a new element or group
	$(BIN)/python -m experiments.series

paper: $(DEV_ENV) ## rerun the paper's experiments into docs/paper.md
	$(BIN)/python -m experiments.paper

catalogue: $(DEV_ENV) ## write docs/catalogue.md from the rules
	$(BIN)/python -m experiments.catalogue

check-catalogue: $(DEV_ENV) ## fail if docs/catalogue.md disagrees with the rules
	$(BIN)/python -m experiments.catalogue --check

$(USER_ENV): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("quadgen needs Python 3.11 or newer: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable .
	@touch $@

$(DEV_ENV): $(USER_ENV)
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[dev]'
	@touch $@
