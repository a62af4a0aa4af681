PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PROJECT := .[fast,cluster,dev]
LAYERS := impl verify properties reports

# uv is five times faster than pip, but does not read pip's settings, such as a mirror.
install = $(BIN)/uv pip install -q --python $(BIN)/python -c constraints.txt $(1) || \
  $(BIN)/pip install -q --no-compile -c constraints.txt $(1)

# One thread for each test process, and compiled bytecode for the many that they start.
test long power zoo hunting mutants results same-results: export OPENBLAS_NUM_THREADS = 1
test long zoo hunting mutants results same-results: export PYTHONDONTWRITEBYTECODE =

.PHONY: check test long lint tools coq docs generated oldest bench relations results same-results \
  power zoo hunting mutants clean

check: $(READY)
	$(BIN)/perfcal check --html build/report.html

test:
	$(MAKE) -j2 tools lint
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

long: $(READY) tools
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m long

# mypy and import-linter do not follow the package map, so they read a folder of links.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/perfcal
	cd build/typed/perfcal && ln -s ../../../perfcal/* $(LAYERS:%=../../../%) .
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p perfcal
	cd build/typed && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo

# The tests need Chromium and Coq. They are installed where that needs no password; else their
# tests skip, except in CI.
tools:
	@missing=; \
	  command -v chromium || command -v chromium-browser || command -v google-chrome || missing=chromium; \
	  command -v coqc || command -v rocq || missing="$$missing coq"; \
	  if [ -n "$$missing" ] && [ "$$(id -u)" = 0 ] && command -v apt-get; then \
	    apt-get update -qq && apt-get install -y -qq --no-install-recommends $$missing; fi

# The declared lower bounds, in an environment of their own.
oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/pip install -q ".[fast,cluster]" \
	  $$(sed -n '/^dependencies/,/^dev/p' pyproject.toml | grep -o '"[^"]*>=[^";]*' | sed 's/"//g; s/>=/==/')
	cd build/oldest && bin/perfcal check --html report.html
	cd build/oldest && bin/python -m pytest -q -W ignore -p no:cacheprovider \
	  ../../tests/test_docs.py ../../tests/test_released.py

# Compiles in place, and only what changed, so that an editor finds the files.
coq: tools
	cd verify/proofs/coq && $$(command -v coq_makefile || echo rocq makefile) \
	  -f _CoqProject -o CoqMakefile && $(MAKE) -j2 -f CoqMakefile

# Any warning, such as one for a broken link, fails the build.
docs: $(READY)
	$(BIN)/python docs/api_pages.py
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build -q -W -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html"

generated: $(READY) tools
	$(BIN)/python docs/generate.py

bench: $(READY)
	$(BIN)/python benchmarks/speed.py

# The relations that every verdict on a promise obeys, and the fuzzing of its parser, at length.
relations: $(READY)
	PROMISES=20000 $(BIN)/pytest -q -n auto tests/verify/inequalities/test_relations.py tests/impl/language/test_promise_fuzz.py
	PROMISES=20000 $(BIN)/python benchmarks/speed.py fuzzing

# Save the results of a few dozen seeded commands, and later show how they have changed.
results: $(READY)
	$(BIN)/python benchmarks/same_results.py save

same-results: $(READY)
	$(BIN)/python benchmarks/same_results.py compare

power: $(READY)
	$(BIN)/python benchmarks/audit_power.py

zoo: $(READY)
	ZOO_SEEDS=10 $(BIN)/pytest -q -n auto -m "long or not long" tests/properties/test_zoo.py

hunting: $(READY)
	$(BIN)/python benchmarks/hunting.py
	$(BIN)/python benchmarks/searching.py
	$(BIN)/python benchmarks/vectors.py
	$(BIN)/python benchmarks/scales.py

mutants: $(READY)
	$(call install,mutmut)
	$(BIN)/python benchmarks/mutants.py

clean:
	rm -rf .venv build *.egg-info

# comparecast's own dependency confseq is not needed here, and often fails to build.
# Compiling afterwards, on all cores and without the libraries' tests, halves the wait.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	-$(BIN)/pip install -q -c constraints.txt uv
	$(call install,-e "$(PROJECT)")
	$(call install,--no-deps comparecast)
	-$(BIN)/python -m compileall -qq -j0 -x '/tests/' .venv/lib
	touch $@
