# Each target first installs what it lacks, and says so. The lists are under scripts/.
VENV := target/venv/bin
ARGS ?=
ARCHITECTURES ?= x86_64 aarch64
# Many tests mostly wait for a timer or another process, so one for each core would leave the cores idle.
TEST_THREADS ?= $(shell echo $$((3 * $$(getconf _NPROCESSORS_ONLN))))

.PHONY: run build package dist test test-deploy test-dist lint bench python

run: build
	target/release/pqmesh run $(ARGS)

build:
	@scripts/install-packages build
	cargo build --release --locked

# A .deb and the bare binary for this machine's architecture, in target/package.
package: build
	deploy/debian/build target/release/pqmesh target/package
	cp target/release/pqmesh target/package/pqmesh-linux-$$(uname -m)

# Binaries for glibc 2.28 in target/dist, where `pqmesh deploy up` finds them.
dist:
	@scripts/install-packages build
	scripts/build-dist $(ARCHITECTURES)

test: python
	@scripts/install-packages build test
	@scripts/unpack-package usr/bin/promtool promtool prometheus
	@scripts/unpack-for-deploy
	@scripts/install-providers
	cargo test --workspace --locked --no-fail-fast -- --test-threads $(TEST_THREADS)

# The real Terraform providers against stand-ins for the clouds, and a real systemd.
test-deploy: python
	scripts/test-deploy $(ARGS)

# The binaries of `make dist` on glibc 2.28, the Arm one under emulation.
test-dist: python dist
	@scripts/install-packages test
	@scripts/unpack-package usr/bin/qemu-aarch64-static qemu-user-static
	@scripts/unpack-for-deploy
	@scripts/install-for-deploy
	unshare --net python3 tests/deploy/with_arm.py target/tools/qemu-aarch64-static \
		target/deploy-tools/venv/bin/pytest tests/deploy/test_dist.py

lint: python
	@scripts/install-packages build lint
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	$(VENV)/ruff check .
	$(VENV)/mypy
	shellcheck .ci/run scripts/install-packages scripts/install-python scripts/unpack-package scripts/unpack-for-deploy
	shellcheck scripts/install-providers
	shellcheck scripts/build-dist scripts/install-for-deploy scripts/test-deploy
	shellcheck deploy/debian/* deploy/node/*.sh deploy/terraform/*/*.sh tests/deploy/*.sh

# `make bench ARGS="sampled events"` runs only those.
bench: build python
	@scripts/install-packages test
	@scripts/install-providers
	$(VENV)/python benchmarks/run.py $(ARGS)

python:
	@scripts/install-packages python
	@scripts/install-python
