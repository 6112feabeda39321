export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
COMMIT  ?= $(shell git rev-parse HEAD 2>/dev/null)
LDFLAGS := -X main.version=$(VERSION) -X main.commit=$(COMMIT)
TARGETS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
FUZZTIME ?= 30s
# Debian's own Python sees Debian's statsmodels.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)

.PHONY: build test lint cross dist test-package test-slurm build-arm64 test-arm64 bench stress fuzz examples clean

build:
	go build -trimpath -ldflags '$(LDFLAGS)' -o kfest ./cmd/kfest

test:
	go test ./...

lint:
	golangci-lint run ./...
	go vet ./...

# Only whether it compiles matters here, so nothing is optimised.
cross: build-arm64
	for target in darwin/arm64 windows/amd64; do \
		GOOS=$${target%/*} GOARCH=$${target#*/} go build -trimpath -gcflags='all=-N -l -dwarf=false' -ldflags=-s -o /dev/null ./cmd/kfest || exit 1; \
	done

# emulated/kfest runs the linux/arm64 binary under qemu-user. It is optimised, because only then does Go fuse multiply-adds.
build-arm64:
	GOOS=linux GOARCH=arm64 go build -trimpath -gcflags=all=-dwarf=false -ldflags=-s -o emulated/kfest.bin ./cmd/kfest
	printf '#!/bin/sh\nexec qemu-aarch64 "$$0.bin" "$$@"\n' >emulated/kfest
	chmod +x emulated/kfest

test-arm64:
	GOOS=linux GOARCH=arm64 go test -trimpath -gcflags=all=-dwarf=false -exec qemu-aarch64 ./internal/kernel/...

dist:
	rm -rf dist
	go run ./tools/dist -version '$(VERSION)' -ldflags '$(LDFLAGS)' $(TARGETS)

test-package:
	sh test/package/run.sh

test-slurm:
	go test -count=1 -tags slurm ./test/slurm

bench: build
	$(PYTHON) bench/compare.py ./kfest
	$(PYTHON) bench/scale.py ./kfest
	$(PYTHON) bench/discrete.py ./kfest
	$(PYTHON) bench/exact.py ./kfest
	go test ./internal/likelihood -run '^$$' -bench Nowcast -benchtime 1x

stress:
	go test ./internal/... -run '^$$' -bench Stress -benchtime 1x -timeout 1h

fuzz:
	for package in $$(go list ./internal/...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test $$package -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x || exit 1; \
		done; \
	done

examples: build
	sh testdata/regenerate.sh ./kfest

clean:
	rm -rf kfest dist emulated
