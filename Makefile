# Each target sets up its own environment in .venv. All that it needs is Python 3.11+ and a C++ compiler.
PYTHON ?= python3
BIN := .venv/bin
DEMO ?= runs/demo
PLUGIN := $(shell find plugin -type f)

.PHONY: demo test test-slow test-slurm test-open-mpi test-hip test-aarch64 lint wheel clean
.PRECIOUS: .venv/%-tools

demo: .venv/installed
	if [ -f "$(DEMO)/checkpoint.nc" ]; then $(BIN)/ptopt resume "$(DEMO)" --wall-time 30min; \
	else $(BIN)/ptopt run examples/chignolin.toml --out "$(DEMO)" $(FLAGS); fi
	$(BIN)/ptopt report "$(DEMO)"
	$(BIN)/ptopt export "$(DEMO)" --temperature 300 -o "$(DEMO)/cold.dcd"

# Many tests start a process, which would compile the package anew wherever Python is told to keep no bytecode.
test: MARKS = not slow
test-slow: MARKS = slow
test test-slow: .venv/test-tools
	$(BIN)/python -m compileall -q openmm_ptopt tests/support
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 8 --dist loadscope -m "$(MARKS)" $(FLAGS)

# These need a large install. docs/architecture.md names the Debian packages that each needs.
test-slurm test-open-mpi: .venv/test-tools
	tests/external/loopback.sh $(BIN)/pytest tests/external/$(subst -,_,$@).py $(FLAGS)

test-hip: .venv/test-tools
	$(BIN)/pip install --quiet --no-deps --upgrade --target build/hip "$$($(BIN)/pip freeze | sed -n 's/^openmm==/OpenMM-HIP-6==/Ip')"
	$(BIN)/pytest tests/external/test_hip.py $(FLAGS)

test-aarch64: .venv/test-tools .venv/cross-tools
	PATH="$(abspath $(BIN)):$$PATH" tests/external/aarch64.sh tests/plugin -k neon $(FLAGS)

lint: .venv/lint-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	find plugin tests -name '*.cpp' -o -name '*.h' -o -name '*.cc' | xargs $(BIN)/clang-format --dry-run --Werror

# OpenMM's libraries stay outside the wheel: the plugin must share those that `import openmm` has loaded.
wheel: | $(BIN)/pip
	$(BIN)/pip install --quiet --group wheel
	rm -rf build/wheel
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir build/wheel .
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --exclude 'libOpenMM*' --wheel-dir dist build/wheel/*.whl

clean:
	rm -rf .venv build dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1'

.venv/installed: pyproject.toml $(PLUGIN) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/%-tools: .venv/installed
	$(BIN)/pip install --quiet --group $*
	touch $@
