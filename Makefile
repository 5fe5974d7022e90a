PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --no-compile --constraint constraints.txt

.PHONY: leaderboard test lint docs bench clean

leaderboard: .venv/runnable
	$(BIN)/python evaluate.py $(if $(findstring --jobs,$(ARGS)),,--jobs -1) $(ARGS)

test: .venv/installed
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/docs

bench: .venv/installed
	$(INSTALL) --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .*_cache
	find imma_env agents -name __pycache__ -prune -exec rm -r {} +

.venv/runnable: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable '.[train]'
	touch $@

.venv/installed: .venv/runnable
	$(INSTALL) --editable '.[train,cluster,formats,dev,docs]'
	-$(BIN)/python -m compileall -qq -j0 .venv/lib  # the tests start many processes
	touch $@
