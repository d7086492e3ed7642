PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.ready
INSTALL := $(BIN)/pip install -q --disable-pip-version-check -c constraints.txt
GENERATED ?= agent
# Tests and benchmarks start hundreds of interpreters, which would each compile the source.
unexport PYTHONDONTWRITEBYTECODE

# Tests with packets have the machine to themselves. The others share its cores.
define suite
$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "$(1) and not packets"
$(BIN)/pytest -m "$(1) and packets"
endef

.PHONY: demo test test-slow test-containers test-installs test-frr10 test-vm fuzz soak mix \
	takeovers lint protos schemas reference docs dashboard check-protos bench bench-all papers lock release

demo: $(INSTALLED)
	@$(BIN)/reknit demo

test: $(READY)
	$(call suite,not containers and not slow and not installs)

test-slow: $(READY)
	$(call suite,slow and not containers and not loads_machine)

test-containers: $(READY)
	$(BIN)/pytest -m containers

test-installs: $(READY)
	$(BIN)/pytest -n 3 --dist loadgroup -m installs

fuzz: $(READY)
	FUZZ_FACTOR=50 $(BIN)/pytest tests/scenarios/test_hostile_files.py -k damaged --timeout 900

soak: $(READY)
	SOAK_CYCLES=20000 $(BIN)/pytest tests/testbed/test_soak.py -s --timeout 21600

mix: $(READY)
	MIX_SEEDS=200 $(BIN)/pytest tests/testbed/test_feature_mix.py

takeovers: $(READY)
	TAKEOVERS=20 $(BIN)/pytest tests/routing/test_takeovers.py -s --timeout 1800

test-frr10: $(READY)
	tests/frr10/run

test-vm: $(READY)
	tests/vm/run

lint: $(READY) check-protos
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/buf lint protos
	$(BIN)/buf breaking protos --against tests/released/protos.binpb

protos: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos \
		--python_out=$(GENERATED) --grpc_python_out=$(GENERATED) \
		--pyi_out=$(GENERATED) --mypy_grpc_out=quiet:$(GENERATED) protos/reknit/v1/*.proto
	$(BIN)/python -m grpc_tools.protoc -I protos --include_source_info \
		--descriptor_set_out=$(GENERATED)/reknit/v1/comments.binpb \
		protos/reknit/v1/scenario.proto protos/reknit/v1/campaign.proto

schemas: $(READY)
	for kind in scenario campaign; do $(BIN)/reknit schema $$kind > schemas/$$kind.json; done

reference: $(READY)
	$(BIN)/python tools/reference.py

docs: reference
	$(BIN)/mkdocs build --quiet
	@echo "To read it with search: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

dashboard: $(READY)
	$(BIN)/python deploy/grafana/dashboard.py > deploy/grafana/dashboards/reknit.json

check-protos: $(READY)
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && \
	$(MAKE) -s protos GENERATED="$$fresh" && \
	diff -r -x __init__.py -x __pycache__ "$$fresh/reknit/v1" agent/reknit/v1 || \
	{ echo "The generated code is stale: run 'make protos'." >&2; exit 1; }

bench: $(READY)
	$(BIN)/python benchmarks/targets.py

bench-all: bench
	$(BIN)/python benchmarks/kernel_floor.py
	$(BIN)/python benchmarks/outage.py
	$(BIN)/python benchmarks/precompute.py
	$(BIN)/python benchmarks/protection.py
	$(BIN)/python benchmarks/exact_sizes.py
	$(BIN)/python benchmarks/campaign.py
	$(BIN)/python benchmarks/loading.py
	$(BIN)/python benchmarks/watching.py
	$(BIN)/python benchmarks/readiness.py
	$(BIN)/python benchmarks/takeover.py
	$(BIN)/python benchmarks/witness_cost.py
	$(BIN)/python benchmarks/quiet.py
	$(BIN)/python benchmarks/noise.py
	$(BIN)/python benchmarks/delay_line.py
	$(BIN)/python benchmarks/distance.py
	$(BIN)/python benchmarks/flows.py
	$(BIN)/python benchmarks/labs.py
	$(BIN)/python benchmarks/large_routed.py
	$(BIN)/python benchmarks/learning.py

papers: $(READY)
	for study in examples/papers/*.yaml; do \
		$(BIN)/reknit campaign $$study --out papers/$$(basename $$study .yaml) || exit; done
	$(BIN)/python benchmarks/papers.py papers docs/papers.md

# Adds today's interfaces to those that must keep working.
release: lint
	$(BIN)/pytest tests/project/test_released.py tests/project/test_released_campaigns.py
	$(BIN)/buf build protos --exclude-source-info -o tests/released/protos.binpb
	cd tests && ../$(BIN)/python -m support.interfaces

# Pins whatever pyproject.toml resolves to today.
lock:
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && $(PYTHON) -m venv "$$fresh" && \
	"$$fresh/bin/pip" install -q -e '.[dev]' && \
	"$$fresh/bin/pip" freeze --all --exclude pip --exclude-editable > constraints.txt

# The demo needs none of the development tools.
$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Reknit needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Setting up .venv ..." >&2
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(INSTALL) --no-compile -e . >&2
	@touch $@

$(READY): $(INSTALLED)
	@echo "Adding the development tools ..." >&2
	@$(INSTALL) -e '.[dev]' >&2
	@touch $@
