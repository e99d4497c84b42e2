PYTHON ?= python3

.PHONY: demo docs test lint test-oldest test-released vignettes

# Each target installs what it needs into a virtual environment; the checks share one.
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --no-compile --editable $(PACKAGES)
	touch $@

.venv-demo/ready: PACKAGES = .
.venv-test/ready: PACKAGES = '.[test,lint,docs]'
.venv-oldest/ready: PACKAGES = '.[test]' $(shell sed -n 's/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml)

demo: .venv-demo/ready
	.venv-demo/bin/python vignettes/demo.py

# The site, in build/site. A broken link or anchor is a warning, and a warning fails.
docs: .venv-test/ready
	rm -rf build/site build/doctrees
	.venv-test/bin/sphinx-build --quiet --fail-on-warning --conf-dir website \
		--doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

test: .venv-test/ready
	.venv-test/bin/python -m pytest -q -n auto --dist worksteal

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports --no-cache

# The tests, on the lowest version of each dependency that pyproject.toml allows.
# That matplotlib calls pyparsing by names that it has since deprecated.
test-oldest: .venv-oldest/ready
	.venv-oldest/bin/python -m pytest -q -n auto --dist worksteal \
		-W ignore::pyparsing.warnings.PyparsingDeprecationWarning

# Each release's own examples, vignettes and public tests, on today's package.
# For a part of them: make test-released ARGS="--release 2730b3f -k formula"
test-released: .venv-test/ready
	.venv-test/bin/python -m tests.released.run -n auto --dist worksteal $(ARGS)

vignettes: .venv-test/ready
	DINA_VIGNETTE_SIZE=paper .venv-test/bin/python vignettes/render.py
