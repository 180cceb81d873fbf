GO ?= go
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64
FUZZTIME ?= 10s
RELEASE ?= .

.PHONY: run build test fuzz lint linter api api-baseline bench crash binaries dist

# Serve the demo lab from memory.
run:
	$(GO) run ./cmd/vauthz serve -memory

build:
	$(GO) build -o bin/ ./cmd/vauthz

# make lint vets, so the tests do not: from an empty cache that takes long.
# The browser's tests build the binary themselves, so Go cannot tell when their result is stale.
test:
	$(GO) test -vet=off $(TESTFLAGS) ./...
	$(GO) -C test/browser test -vet=off -count=1 ./...

# Gives each fuzz target FUZZTIME. FUZZDIRS narrows the search, and FUZZFLAGS go to go test.
fuzz:
	GO='$(GO)' FUZZTIME='$(FUZZTIME)' FUZZFLAGS='$(FUZZFLAGS)' tools/fuzz.sh $(FUZZDIRS)

# docs/performance.md explains the figures.
bench:
	$(GO) test ./bench -run '^$$' -bench . -benchtime 3s -timeout 0

# Kills the real binary 500 times in the middle of writes.
crash:
	$(GO) test ./test/durability -run TestKill -kills 500 -timeout 0

lint: linter api
	$(GO) vet ./...
	$(GO) -C test/browser vet ./...
	$(GO) -C tools vet ./...
	bin/golangci-lint run ./...
	cd test/browser && ../../bin/golangci-lint run ./...
	cd tools && ../bin/golangci-lint run ./...

# Optimising the tools would take longer than it saves.
TOOL_FLAGS = -gcflags='all=-N -l -dwarf=false' -gcflags=std= -ldflags=-s
BUILD_TOOL = $(GO) -C tools build $(TOOL_FLAGS) -o ../bin/

linter:
	$(BUILD_TOOL) tool

api:
	$(BUILD_TOOL) golang.org/x/exp/cmd/apidiff
	GO='$(GO)' tools/api.sh

# At a release: makes the API of the module in the directory RELEASE the one to keep.
api-baseline:
	$(BUILD_TOOL) ./apistub
	rm -rf tools/testdata/api
	bin/apistub $(RELEASE) tools/testdata/api

# Static binaries in dist/OS-ARCH/. Without VERSION, they report the commit or its tag.
binaries:
	for platform in $(PLATFORMS); do \
		CGO_ENABLED=0 GOOS=$${platform%-*} GOARCH=$${platform#*-} \
			$(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o dist/$$platform/ ./cmd/vauthz || exit; \
		cp LICENSE dist/$$platform/; \
	done

# Adds archives, Debian and RPM packages, and their checksums. docs/install.md says how a release is made.
dist: binaries
	rm -f dist/vauthz_* dist/checksums.txt
	$(if $(filter linux-%,$(PLATFORMS)),$(GO) -C packaging/nfpm build $(TOOL_FLAGS) -o ../../bin/ tool)
	$(GO) run ./packaging -version '$(VERSION)' -nfpm bin/nfpm -o dist $(addprefix dist/,$(PLATFORMS))
