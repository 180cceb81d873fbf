GO ?= go
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64

.PHONY: run build test lint linter bench crash dist

# Serve the demo lab from memory.
run:
	$(GO) run ./cmd/vauthz serve -memory

build:
	$(GO) build -o bin/ ./cmd/vauthz

# The browser's tests build the binary themselves, so Go cannot tell when their result is stale.
test:
	$(GO) test $(TESTFLAGS) ./...
	$(GO) -C test/browser test -count=1 ./...

# docs/performance.md explains the figures.
bench:
	$(GO) test ./bench -run '^$$' -bench . -benchtime 3s -timeout 0

# Kills the real binary 500 times in the middle of writes.
crash:
	$(GO) test ./test/durability -run TestKill -kills 500 -timeout 0

lint: linter
	$(GO) vet ./...
	$(GO) -C test/browser vet ./...
	bin/golangci-lint run ./...
	cd test/browser && ../../bin/golangci-lint run ./...

# Optimising it would take longer than it saves.
linter:
	$(GO) -C tools build -gcflags='all=-N -l -dwarf=false' -gcflags=std= -ldflags=-s -o ../bin/ tool

# Static binaries in dist/OS-ARCH/. Without VERSION, they report the commit or its tag.
dist:
	for platform in $(PLATFORMS); do \
		CGO_ENABLED=0 GOOS=$${platform%-*} GOARCH=$${platform#*-} \
			$(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o dist/$$platform/ ./cmd/vauthz || exit; \
		cp LICENSE dist/$$platform/; \
	done
