PYTHON ?= python3
BIN := .venv/bin
PIP = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
OLD_COURSE := tests/release/test_course.py
# Most installed modules are never imported. Python compiles the others once, at first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test manual cluster recipes docs lint format course

demo: .venv/.installed  ## Train an agent and compare it with the exact optimum
	$(BIN)/irp demo

quick: lint  ## Style, types and the fast tests, in about a minute
	$(BIN)/pytest -n 2 --dist worksteal --quiet -m "not slow"

test: lint  ## Every check of the code
	$(BIN)/pytest -n 2 --dist worksteal --quiet --ignore tests/manual --ignore $(OLD_COURSE) -m "not cluster"

manual: .venv/.installed-dev  ## Run the manual's examples and the course, and check the links
	$(BIN)/pytest -n 2 --dist worksteal --quiet tests/manual $(OLD_COURSE)

cluster: .venv/.installed-dev  ## Run the benchmark on a local Dask cluster
	$(BIN)/pytest -n 2 --quiet tests/agents/sweep -m cluster

recipes: .venv-clients/.installed  ## Run the recipes and the datasets' tests, with other libraries
	.venv-clients/bin/pytest --quiet tests/clients/test_clients.py tests/clients/test_datasets.py

docs: .venv/.installed-docs  ## Run the course at full length, and build the site in build/site
	$(BIN)/python notebooks/build.py --site docs/course
	$(BIN)/sphinx-build --fail-on-warning --quiet --fresh-env docs build/site
	@echo "Open build/site/index.html"

course: .venv/.installed-course  ## Copy the students' notebooks to course/, and open them
	$(BIN)/python notebooks/build.py --copy course
	$(BIN)/jupyter lab course

lint: .venv/.installed-dev  ## Style, types and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev  ## Mend what ruff can mend, and rebuild the students' notebooks
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/python notebooks/build.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) torch
	$(PIP) --editable .
	touch $@

.venv/.installed-%: .venv/.installed
	$(PIP) --editable ".[$*]"
	touch $@

.venv-clients/.installed: BIN := .venv-clients/bin
.venv-clients/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-clients
	$(PIP) torch
	$(PIP) --editable ".[clients]"
	touch $@
