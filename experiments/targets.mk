# The papers' experiments. `make eled` is a quick run of one paper, and `make eled FULL=1` its full run.
# The longest quick runs come first, so that two at a time end together.
PAPERS := between-gl eled exp-rayleigh remaining-strength conditional-ge
EXPERIMENTS := $(PYTHON) -m experiments

.PHONY: $(PAPERS) papers papers-full

$(PAPERS): setup
	$(EXPERIMENTS) $@ $(if $(FULL),--full)
	$(if $(FULL),$(if $(TOGETHER),,$(EXPERIMENTS) --pages))

# Tracing holds Python's lock, so two papers at once keep two cores busy where one does not.
papers: setup ## Every cell and method of the five papers with 4 to 32 replicates, into build/papers
	$(MAKE) -j2 $(PAPERS)

papers-full: setup ## The full run, which can be resumed; rewrites experiments/*/results and docs/validation/papers.md
	$(MAKE) -j2 $(PAPERS) FULL=1 TOGETHER=1
	$(EXPERIMENTS) --pages
