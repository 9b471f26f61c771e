PYTHON ?= python3
BIN = .venv/bin

demo: .venv/installed
	$(BIN)/fertsim run hutterite --women 1e6
	@printf '\nWhat if 27%% of Nigerian women in a union used a modern method by 2030?\n\n'
	$(BIN)/fertsim impact nigeria --set modern_prevalence=0.27 --set "plan_years=[2026,2030]"
	@printf '\nTo ask your own question on a page, run: $(BIN)/fertsim app\n'

# The source and both kernels are compiled once, before the workers start.
PYTEST = $(BIN)/python -m compileall -q engine \
	&& $(BIN)/python -c "import fertsim; [fertsim.simulate(each, women=1) for each in ('hutterite', 'modern')]" \
	&& OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/pytest --quiet tests/test_import_circles.py

docs: .venv/installed
	$(BIN)/python docs/write_reference.py

messages: .venv/installed
	$(BIN)/python docs/write_messages.py

pictures: .venv/installed-dev
	$(BIN)/python docs/draw_pictures.py

refit: .venv/installed
	$(BIN)/python calibration/refit.py

countries: .venv/installed
	$(if $(DATA),,$(error Name the folder of tables: make countries DATA=DIR))
	$(BIN)/fertsim countries fit --all --data "$(DATA)" --out out/countries --format csv --force
	mkdir -p scenarios/countries
	cp out/countries/*.toml scenarios/countries/

bench: .venv/installed-dev benchmarks/.fpsim
	$(BIN)/python benchmarks/run.py

benchmarks/.fpsim:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet fpsim==3.6.0

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[app]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.PHONY: demo test test-all lint docs messages pictures refit countries bench
