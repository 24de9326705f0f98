# Every target sets up .venv by itself, and needs only Python 3.11 or newer.
PYTHON ?= python3
ELEM ?= tri
DEGREE ?= 20
SYMMETRY ?= full
# The seconds that `make rule` searches for.
SEARCH ?= 5
DIR ?= rules
# The seconds that `make improve` spends on each element, and again on its `any`, `sbp` and `lumped` rules.
TIME ?= 600
# The catalogue's highest degrees, with full symmetry, with any, and for summation by parts. 0 leaves one out.
LINE ?= 100
TRI ?= 100
QUAD ?= 99
TET ?= 50
HEX ?= 53
PRISM ?= 50
PYRAMID ?= 50
PENT ?= 16
TRI_ANY ?= 50
QUAD_ANY ?= 77
TET_ANY ?= 20
HEX_ANY ?= 53
PRISM_ANY ?= 25
PYRAMID_ANY ?= 25
PENT_ANY ?= 9
TRI_SBP ?= 60
TET_SBP ?= 40
# Past these, only even degrees have a rule for summation by parts. It serves the odd degree below too.
TRI_SBP_EVERY ?= 40
TET_SBP_EVERY ?= 20
# And the highest orders of its mass-lumped elements.
TRI_LUMPED ?= 12
TET_LUMPED ?= 7
ELEMENTS ?= line tri quad tet hex prism pyramid pent

BIN := .venv/bin
QUADGEN := $(BIN)/quadgen
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n logical --maxprocesses 8 --dist worksteal
USER_ENV := .venv/.installed
DEV_ENV := .venv/.installed-dev
RULE_FILE := $(ELEM)_$(DEGREE)$(addprefix _,$(filter-out full,$(SYMMETRY))).h5
# The highest degree of element $1 for the kind $2 (full, any, sbp or lumped), or nothing.
top = $(filter-out 0,$($(shell echo $1$(addprefix _,$(filter-out full,$2)) | tr a-z A-Z)))
# Every degree up to $2, then the even ones, as far as $1.
range = $(shell awk 'BEGIN { n = $2 < $1 ? $2 : $1; printf "1-%d", n; for (q = n + 2 - n % 2; q <= $1; q += 2) printf ",%d", q }')
degrees = $(call range,$(call top,$1,$2),$(or $(call top,$1,$2_every),$(call top,$1,$2)))
batch = $(if $(call top,$1,$2),$(QUADGEN) batch --elem $1 $(if $(filter lumped,$2),--order,--degree) $(call degrees,$1,$2) $(if $(filter sbp lumped,$2),--$2,--symmetry $2) --dir $(DIR) $3 &&)
# `any` comes second, since it starts from the fully symmetric rules.
batches = $(foreach s,full any sbp lumped,$(foreach e,$(ELEMENTS),$(call batch,$e,$s,$1))) true

.PHONY: help series rule test test-slow lint rules improve verify prove solve-range bench bench-search paper catalogue check-catalogue totals

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1 /p' Makefile | while read -r name text; do printf 'make %-16s %s\n' "$$name" "$$text"; done

rule: $(USER_ENV) ## generate and verify one rule: make rule ELEM=tet DEGREE=10, and optionally SYMMETRY=any SEARCH=60
	$(QUADGEN) eliminate --elem $(ELEM) --degree $(DEGREE) --symmetry $(SYMMETRY) --time $(SEARCH) -o $(RULE_FILE)
	$(QUADGEN) verify $(RULE_FILE)

test: $(DEV_ENV) ## run the tests, on all cores; ARGS="-n 0" uses one
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(DEV_ENV) ## run the other tests, which take long or need compilers and solvers
	$(PYTEST) -m slow $(ARGS)

lint: $(DEV_ENV) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

rules: $(USER_ENV) ## make the catalogue's missing rules, on all cores; resumes after a stop
	$(call batches,$(ARGS))

improve: $(USER_ENV) ## search for better rules, TIME seconds an element; ARGS="--scheduler ADDRESS" uses a cluster
	$(call batches,--time $(TIME) $(ARGS))

verify: $(USER_ENV) ## check every rule in the catalogue, to 40 digits
	@printf '%s\n' $(DIR)/*.h5 | xargs -n 12 -P "$$(getconf _NPROCESSORS_ONLN)" $(QUADGEN) verify --digits 40

prove: $(DEV_ENV) ## prove that every rule in the catalogue exists; ARGS="--sample" proves a few of each element
	$(BIN)/python -m tools.prove $(ARGS)

solve-range: $(USER_ENV) ## solve and verify every element at every degree; ARGS="tri tet --highest 30" does a part
	$(BIN)/python -m tools.solve_range $(ARGS)

bench: $(USER_ENV) ## measure speed and memory against the targets; ARGS names parts, such as ARGS="solve eliminate"
	$(BIN)/python -m benchmarks.speed $(ARGS)

bench-search: $(USER_ENV) ## measure the search; ARGS names parts, or cases such as tet:17
	$(BIN)/python -m benchmarks.search $(ARGS)

series: $(DEV_ENV) ## derive the counting conditions again, after a new element or group
	$(BIN)/python -m tools.series

paper: $(DEV_ENV) ## rerun the paper's experiments into docs/paper.md
	$(BIN)/python -m experiments.paper

catalogue: $(DEV_ENV) ## write docs/catalogue.md and the README's figures from the rules
	$(BIN)/python -m tools.catalogue

check-catalogue: $(DEV_ENV) ## fail if those, or docs/paper.md, disagree with the rules
	$(BIN)/python -m tools.catalogue --check

totals: $(DEV_ENV) ## print the catalogue's totals, and the rules that are behind a published one
	$(BIN)/python -m tools.totals

$(USER_ENV): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("quadgen needs Python 3.11 or newer: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable .
	@touch $@

$(DEV_ENV): $(USER_ENV)
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[dev]'
	@touch $@
