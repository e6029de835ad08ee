PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test thorough sequences fuzz faults lint format benchmark fixtures picture docs clean

demo: .venv/installed
	rm -rf demo && mkdir demo
	cd demo && PATH="$(CURDIR)/$(BIN):$$PATH" sh ../fixtures/demo.sh

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

thorough: .venv/installed-dev
	SVDB_FAULT_STEP=127 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --thorough

quick: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --quick

sequences: .venv/installed-dev
	SVDB_SEQUENCE_SEEDS=20 $(BIN)/pytest -n auto --maxprocesses 4 --thorough tests/safety/test_any_sequence.py

fuzz: .venv/installed-dev
	SVDB_FUZZ_ROUNDS=2000 $(BIN)/pytest --timeout 3600 --thorough tests/formats/test_fuzz.py

faults: .venv/installed-dev
	SVDB_FAULT_STEP=1 $(BIN)/pytest --timeout 7200 -n 2 --thorough -rP tests/store/test_faults.py tests/commands/test_repair.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

benchmark: .venv/installed
	$(BIN)/python benchmarks/dedup.py
	$(BIN)/python benchmarks/insertions.py
	$(BIN)/python benchmarks/ingest.py
	$(BIN)/python benchmarks/analyses.py
	$(BIN)/python benchmarks/cohort.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/many_callsets.py
	$(BIN)/python benchmarks/chromosome.py
	$(BIN)/python benchmarks/serve.py
	$(BIN)/python benchmarks/compiled_trials.py
	$(if $(PEOPLE),$(BIN)/python benchmarks/real_cohort.py $(PEOPLE))
	$(if $(CHROMOSOME),$(BIN)/python benchmarks/real_calls.py $(CHROMOSOME) $(BIN)/svdb --criterion adaptive)
	$(if $(CHROMOSOME),$(BIN)/python benchmarks/calling.py $(CHROMOSOME),@echo "Set CHROMOSOME to a FASTA file to measure calling too.")
	$(if $(SVDB_TEST_DATA),$(BIN)/python benchmarks/merge_quality.py $(SVDB_TEST_DATA))
	$(if $(SVDB_TEST_DATA),$(BIN)/python benchmarks/short_list.py $(SVDB_TEST_DATA))
	$(if $(SVDB_TEST_DATA),$(BIN)/python benchmarks/real_reads.py $(SVDB_TEST_DATA))

fixtures: .venv/installed
	$(BIN)/python fixtures/generate.py

picture: .venv/installed-dev
	$(BIN)/python fixtures/picture.py
	$(BIN)/python fixtures/screenshots.py

docs: .venv/installed-dev
	$(BIN)/python docs/write_reference.py
	$(BIN)/zensical build --strict --clean

clean:
	rm -rf .venv build dist demo site benchmarks/work *.egg-info

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	$(BIN)/python -m compileall -q svdb
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	SVDB_DB= $(BIN)/svdb call fixtures/tumour.bam -r fixtures/ref.fa --json >/dev/null  # compiles its inner loops once
	touch $@
