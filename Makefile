# Each target installs what it needs into a local environment, named for its Blender.
PYTHON ?= python3
# Blender 5.3 needs Python 3.13.
PYTHON_5.3 ?= $(or $(shell PYENV_VERSION=3.13 pyenv which python3.13 2>/dev/null),python3.13)
BLENDER ?= 4.5
TESTS ?= tests

NEEDS_demo = -e .
NEEDS_4.2 = -e '.[test]' bpy==4.2.23 numpy==1.24.3
NEEDS_4.5 = -e '.[test,lint]' bpy==4.5.18
NEEDS_5.3 = -e '.[test]' bpy==5.3.1
NEEDS_benchmark = -e '.[benchmark]' bpy==4.5.18

.PHONY: demo test lint zip benchmark pictures screenshots engine-check
.PRECIOUS: .venv-%/ready

demo: .venv-demo/ready
	.venv-demo/bin/liesrv demo -o demo

test: .venv-$(BLENDER)/ready
	.venv-$(BLENDER)/bin/python -m pytest $(TESTS)

# mypy needs the tree to be called liesrv.
lint: .venv-4.5/ready
	.venv-4.5/bin/ruff check .
	.venv-4.5/bin/ruff format --check .
	mkdir -p .venv-4.5/typed && ln -sfn "$(CURDIR)" .venv-4.5/typed/liesrv
	cd .venv-4.5/typed && ../bin/mypy --config-file liesrv/pyproject.toml -m liesrv -m liesrv.__main__ \
		-m liesrv.version -m liesrv.library -p liesrv.core -p liesrv.cli -p liesrv.batch -p liesrv.liesrv_addon

zip: .venv-4.5/ready
	.venv-4.5/bin/python tools/build_extension.py

benchmark: .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/run.py $(MOCAP) $(ROWS)

# Needs Node.js and Godot 3. SET is any .glb from `liesrv pack --engine godot`, with the bone ROOT.
SET ?= demo/pack.glb
ROOT ?= Root
engine-check: $(SET) .venv-4.5/ready
	npm install --prefix tools/engine_check --no-package-lock --silent
	node tools/engine_check/check.mjs $(SET)
	.venv-4.5/bin/python tools/engine_check/in_godot.py $(SET) $(ROOT)

demo/pack.glb: .venv-4.5/ready
	.venv-4.5/bin/python tools/engine_check/sample_takes.py demo
	.venv-4.5/bin/liesrv pack demo/hero.glb demo/takes --between 1 --engine godot -o $@

pictures: .venv-4.5/ready
	.venv-4.5/bin/python tools/manual_pictures.py docs/images
	.venv-4.5/bin/python tools/readme_picture.py docs/images/loop.gif

screenshots:
	LIESRV_SCREENSHOTS=docs/images $(MAKE) test TESTS=tests/window

.venv-%/ready: pyproject.toml Makefile
	$(or $(PYTHON_$*),$(PYTHON)) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --no-compile $(NEEDS_$*)
	touch $@
