PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint addon

demo: .venv/installed
	$(BIN)/torpor demo

test: lint
	$(BIN)/python tools/toolchain.py
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 3 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/check_ports.py

addon: .venv/installed
	rm -rf addon/package
	$(BIN)/uv build -q --wheel --out-dir addon/package
	cp tools/constraints.txt addon/package/

.venv/installed: pyproject.toml tools/constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --disable-pip-version-check -c tools/constraints.txt uv
	$(BIN)/uv pip install -q --compile-bytecode -p .venv -c tools/constraints.txt -e ".[dev]"
	touch $@
