GO ?= go

.PHONY: run build test lint

# Serve the demo lab from memory.
run:
	$(GO) run ./cmd/vauthz serve -memory

build:
	$(GO) build -o bin/ ./cmd/vauthz

test:
	$(GO) test $(TESTFLAGS) ./...

lint:
	$(GO) vet ./...
	$(GO) -C tools build -o ../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	bin/golangci-lint run ./...
