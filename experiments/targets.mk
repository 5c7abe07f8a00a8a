# The papers' experiments. `make eled` is a quick run of one paper, and `make eled FULL=1` its full run.
PAPERS := exp-rayleigh between-gl remaining-strength eled conditional-ge
# Most of a quick run is compilation, which this keeps for the next run.
EXPERIMENTS := JAX_COMPILATION_CACHE_DIR=build/papers-cache JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS=0 \
	$(PYTHON) -m experiments

.PHONY: $(PAPERS) papers papers-full

$(PAPERS): setup
	$(EXPERIMENTS) $@ $(if $(FULL),--full)
	$(if $(FULL),$(if $(TOGETHER),,$(EXPERIMENTS) --pages))

# Tracing holds Python's lock, so two papers at once keep two cores busy where one does not.
papers: setup ## Every cell and method of the five papers at an eightieth of the replicates, into build/papers
	$(MAKE) -j2 $(PAPERS)

papers-full: setup ## The full run, which can be resumed; rewrites experiments/*/results and docs/validation/papers.md
	$(MAKE) -j2 $(PAPERS) FULL=1 TOGETHER=1
	$(EXPERIMENTS) --pages
