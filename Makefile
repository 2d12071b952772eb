PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := dsp devices stream dashboard cli
# One more than the cores, since many tests mostly wait.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 8))')

# A strict editable install links each file, so it is redone when the list of files changes.
FILES := $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*' | sort | cat - pyproject.toml constraints.txt | cksum | cut -d' ' -f1)
installed = $(VENV)/.$(1)-$(FILES)

.PHONY: demo tools test installs lint train bench clean

demo: $(call installed,ward)
	$(BIN)/wheezewatch demo $(ARGS)

tools: $(call installed,test) $(call installed,lint) $(call installed,train) node_modules

test: $(call installed,test)
	@if command -v npm >/dev/null; then $(MAKE) --no-print-directory node_modules; fi
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile $(ARGS)

installs: $(call installed,test)
	$(BIN)/pytest --numprocesses 2 tests/release/installs.py $(ARGS)

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	npm run --silent types

train: $(call installed,train)
	$(BIN)/python -m training.detector $(ARGS)

bench: $(call installed,bench)
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

clean:
	rm -rf $(VENV) build node_modules *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(call installed,%): | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[$*]' --config-settings editable_mode=strict
	@rm -f $(VENV)/.$*-* && touch $@

node_modules: package.json
	npm install --silent --no-audit --no-fund
	@touch $@
