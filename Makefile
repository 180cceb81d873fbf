GO ?= go

.PHONY: run build test lint bench crash

# Serve the demo lab from memory.
run:
	$(GO) run ./cmd/vauthz serve -memory

build:
	$(GO) build -o bin/ ./cmd/vauthz

test:
	$(GO) test $(TESTFLAGS) ./...

# docs/performance.md explains the figures.
bench:
	$(GO) test ./bench -run '^$$' -bench . -benchtime 3s -timeout 0

# Kills the real binary 500 times in the middle of writes.
crash:
	$(GO) test ./test/durability -run TestKill -kills 500 -timeout 0

lint:
	$(GO) vet ./...
	$(GO) -C tools build -o ../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	bin/golangci-lint run ./...
