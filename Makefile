PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
EXTRAS := test,cluster
PIP := $(BIN)/python -m pip install --quiet

# The exact versions made the figures. Where one has no wheel, take any that meets the lower bounds of pyproject.toml.
# compileall makes the bytecode faster than pip: it uses every core, and skips the packages' own tests.
install = $(PIP) --no-compile --only-binary :all: --constraint constraints.txt --editable ".[$(1)]" || { \
	echo "The exact versions of constraints.txt cannot be installed here. Trying others."; \
	$(PIP) --prefer-binary --editable ".[$(1)]"; } && { $(BIN)/python -m compileall -qq -j0 -x /tests/ .venv lib || true; }

.PHONY: figures reports setup test lab docs lint benchmarks

figures: setup  ## rerun every notebook, and write figures/
	$(BIN)/pulses reproduce

reports: setup  ## rerun the reports of the example lasers, which the site shows
	for file in examples/*.yaml; do \
		$(BIN)/pulses reproduce 11 --params $$file --out figures/$$(basename $$file .yaml) || exit 1; done

setup: $(READY)  ## only install, and compile the solvers
	$(BIN)/pulses compile || echo "Going on without. Each solver will compile when it is first used."

test: export TQDM_DISABLE = 1
test: export OMP_NUM_THREADS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: setup  ## the unit tests, then the notebooks against their stored output
	$(BIN)/pytest -n 2 --dist loadfile
	$(BIN)/pytest -n 2 --dist loadscope --nbval notebooks

lab: setup  ## open the notebooks
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks

docs: $(READY)  ## one site, in build/site/index.html
	$(call install,docs)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmarks: export OMP_NUM_THREADS = 1
benchmarks: export OPENBLAS_NUM_THREADS = 1
benchmarks: $(READY)  ## run nothing else meanwhile
	$(call install,benchmarks)
	for script in tests/benchmarks/bench_*.py; do echo "== $$script"; $(BIN)/python $$script || exit 1; done

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(call install,$(EXTRAS))
	touch $@
