PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --no-compile --constraint constraints.txt --editable
OLD_COURSE := tests/release/test_course.py
# Most installed modules are never imported. Python compiles the others once, at first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test manual cluster recipes docs lint format course
.PHONY: style types fast-tests code-tests

demo: .venv/.installed  ## Train an agent and compare it with the exact optimum
	$(BIN)/irp demo

# Mypy uses one core, so it runs beside the tests. A fault in either fails the target.
quick: style  ## Style, types and the fast tests, in under three minutes
	@$(MAKE) --no-print-directory --jobs 2 types fast-tests

test: style  ## Every check of the code
	@$(MAKE) --no-print-directory --jobs 2 types code-tests

fast-tests: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal --quiet -m "not slow"

code-tests: .venv/.installed-dev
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
	$(BIN)/irp course course
	$(BIN)/jupyter lab course

lint: style types  ## Style, types and the import rules

style: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.installed-dev
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev  ## Mend what ruff can mend, and rebuild the package's notebooks
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/python notebooks/build.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) .
	touch $@

.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) ".[$*]"
	touch .venv/.installed $@

# If .venv has torch, hard links save unpacking it again. If they fail, pip installs it as usual.
.venv-clients/bin/python:
	$(PYTHON) -m venv .venv-clients
	-site=$$(cd .venv-clients && echo lib/python*/site-packages) && from=.venv/$$site && \
	if [ -d $$from/torch ]; then \
		cp -Rl $$from/torch $$from/torchgen $$from/functorch .venv-clients/$$site && \
		cp -Rl $$from/torch-*.dist-info .venv-clients/$$site; \
	fi

.venv-clients/.installed: pyproject.toml constraints.txt | .venv-clients/bin/python
	.venv-clients/bin/python $(INSTALL) ".[clients]"
	touch $@
