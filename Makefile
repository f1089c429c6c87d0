# Each command makes the environment that it needs. `make PYTHON=python3.12 ...` chooses the interpreter.

DEMO := .venv-demo
DEV := .venv-test

WORKERS ?= $(shell getconf _NPROCESSORS_ONLN)
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
PYTEST = $(ONE_THREAD) $(DEV)/bin/python -m pytest -n $(WORKERS) --maxprocesses 8 --dist worksteal

.PHONY: help demo demo-search test test-long lint docs notebooks clean demo-environment dev-environment

help:
	@echo "make demo         find the outliers of J1909-3744, into results/demo"
	@echo "make demo-search  search 36 mock pulsars for gravitational waves, into results/demo-search"
	@echo "make test         the quick tests; PYTEST_FLAGS='-k tim' picks some"
	@echo "make test-long    the long statistical and end-to-end tests"
	@echo "make lint         ruff, mypy and the direction of imports"
	@echo "make docs         build the manual, into build/docs"
	@echo "make notebooks    execute the notebooks with short chains; SHORT=0 for full ones"
	@echo "make clean        delete the environments and caches, but not results/"

# numba does not notice that a kernel calls a changed one in another file, so any change empties its cache.
KERNELS := $(shell grep -rlw --include='*.py' kernel enterprise_outliers)
KERNELS_CHECKED := enterprise_outliers/__pycache__/kernels-checked

demo: demo-environment $(KERNELS_CHECKED)
	$(DEMO)/bin/enterprise-outliers run data/J1909-3744.feather --seed 1 --out results/demo --resume

# The pulsars come with enterprise. skyfield-data has an ephemeris for them.
demo-search: demo-environment $(KERNELS_CHECKED)
	$(DEMO)/bin/python -m pip install --quiet $(if $(CONSTRAINTS),--constraint "$(CONSTRAINTS)") skyfield-data
	site=$$($(DEMO)/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))') && \
	$(DEMO)/bin/enterprise-outliers search "$$site/enterprise/datafiles/mdc_open1" --no-dm-noise \
	    --ephem-file "$$site/skyfield_data/data/de421.bsp" --seed 1 --out results/demo-search --resume

test: $(DEV)/kernels-compiled
	$(PYTEST) -m "not slow" $(PYTEST_FLAGS)

test-long: $(DEV)/kernels-compiled $(DEV)/docs-tools
	$(PYTEST) -m slow $(PYTEST_FLAGS)

lint: dev-environment
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports --no-cache

# Always from scratch: Sphinx does not notice a changed --help, and repeats no warning about an unchanged page.
docs: $(DEV)/docs-tools
	rm -rf build/docs
	$(DEV)/bin/python -m sphinx --fail-on-warning --quiet docs build/docs
	@echo "Open build/docs/index.html"

SHORT ?= 1
notebooks: dev-environment $(KERNELS_CHECKED)
	ENTERPRISE_OUTLIERS_SHORT=$(SHORT) $(ONE_THREAD) $(DEV)/bin/python -m scripts.run_notebooks notebooks/*.ipynb

clean:
	rm -rf $(DEMO) $(DEV) build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find enterprise_outliers tests benchmarks scripts -name __pycache__ -prune -exec rm -rf {} +

demo-environment:
	@bash scripts/environment.sh $(DEMO)

dev-environment:
	@bash scripts/environment.sh $(DEV) dev

$(KERNELS_CHECKED): $(KERNELS)
	@find enterprise_outliers -name '*.nb[ic]' -delete
	@mkdir -p $(@D) && touch $@

# The empty recipe has make look at the file's date again, once the environment may have been replaced.
$(DEV)/installed-from: dev-environment ;

# The extra `docs`, without building the package a second time.
$(DEV)/docs-tools: $(DEV)/installed-from
	$(DEV)/bin/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["docs"], sep="\n")' >$@.txt
	$(DEV)/bin/python -m pip install --quiet $(if $(CONSTRAINTS),--constraint "$(CONSTRAINTS)") --requirement $@.txt
	@touch $@

$(DEV)/kernels-compiled: $(DEV)/installed-from $(KERNELS_CHECKED)
	$(ONE_THREAD) $(DEV)/bin/python -m scripts.compile_kernels
	@touch $@
