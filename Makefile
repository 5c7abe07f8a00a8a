# Every target sets up its own environment in .venv. To use another one: make test PYTHON=path/to/python
BASE_PYTHON ?= python3
PYTHON ?= .venv/bin/python
OWN_ENVIRONMENT := $(filter .venv/bin/python,$(PYTHON))

.PHONY: check-limit-states limit-state-coverage exact-coverage docs pictures setup-docs conditions-coverage parts-coverage threshold-coverage demo setup setup-bench test test-slow test-long lint wheel-check bench device-check gpu-check coverage calibration false-alarms verdicts \
	check-derivatives check-fits check-integrals check-combinations check-evaluator check-stories check-priors

demo: setup
	$(PYTHON) -m jss fit jss/datasets/carbon_fibres.csv --group gauge --value strength_gpa \
		--strength 10mm --stress 20mm --family weibull --shared shape

setup: $(if $(OWN_ENVIRONMENT),.venv/has-dev)
setup-bench: setup $(if $(OWN_ENVIRONMENT),.venv/has-bench)
setup-docs: $(if $(OWN_ENVIRONMENT),.venv/has-docs)

.venv/bin/python:
	$(BASE_PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | .venv/bin/python
	$(PYTHON) -m pip install --quiet --editable ".[$*]"
	touch $@

test: setup
	$(PYTHON) -m pytest -n 2 --dist loadfile -q -m "not slow"

test-slow: setup
	$(PYTHON) -m pytest -n 2 --dist loadfile -q -m "slow and not long"

test-long: setup
	$(PYTHON) -m pytest -n 2 --dist loadfile -q -m long

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(PYTHON) -c "from importlinter.cli import lint_imports; raise SystemExit(lint_imports())"
	$(PYTHON) -m tools.structure

# The manual, as a site in build/docs that needs no network. Much of it comes from the code, so it is built afresh.
docs: setup-docs
	rm -rf build/docs build/doctrees
	JAX_PLATFORMS=cpu $(PYTHON) -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	$(PYTHON) -m tools.site.links build/docs

pictures: setup
	$(PYTHON) -m tools.site.pictures

wheel-check: setup
	$(PYTHON) -m tools.wheel

bench: setup-bench
	$(PYTHON) -m benchmarks.run $(ONLY)

device-check: setup
	$(PYTHON) -m validation.device

# XLA's CUDA backend goes in a folder of its own, so that no other target tries to start it.
CUDA := .cuda
gpu-check: setup
	$(PYTHON) -m pip install --quiet --upgrade --target $(CUDA) nvidia-cuda-nvcc-cu12 nvidia-cuda-runtime-cu12 \
		jax-cuda12-plugin==$$($(PYTHON) -c "import jaxlib; print(jaxlib.__version__)")
	JAX_PLATFORMS=cpu PYTHONPATH=$(CUDA) $(PYTHON) -m validation.gpu $(ONLY)

# The long statistical and numerical checks. Each prints a table and fails if a target is missed.
coverage calibration verdicts: setup
	$(PYTHON) -m validation.$@

exact-coverage: setup
	$(PYTHON) -m validation.exact $(ONLY)

threshold-coverage: setup
	$(PYTHON) -m validation.coverage.thresholds

conditions-coverage parts-coverage: %-coverage: setup
	$(PYTHON) -m validation.coverage.$*

false-alarms: setup
	$(PYTHON) -m validation.false_alarms

check-derivatives check-fits check-integrals check-combinations check-evaluator check-stories check-priors: check-%: setup
	$(PYTHON) -m validation.$*

check-limit-states: setup
	$(PYTHON) -m validation.limit_states

limit-state-coverage: setup
	$(PYTHON) -m validation.coverage.limit_states

include experiments/targets.mk
