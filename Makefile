LINT_VERSION := v2.15.0
LINT := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/scimgate/golangci-lint-$(LINT_VERSION)/golangci-lint

# The tests' Node.js servers.
NODE_MODULES := $(patsubst %/package.json,%/node_modules,$(wildcard internal/testserver/*/package.json))

.PHONY: build test chaos bench lint deps packages

build:
	go build -trimpath -o scimgate ./cmd/scimgate

test: deps
	go test -race -timeout 40m ./...
	@[ "$$(id -u)" = 0 ] || echo 'ACTIVE DIRECTORY WAS NOT TESTED: a Samba domain controller needs root.' >&2

SEED ?= 1

chaos: packages
	go test -count 1 -timeout 60m -v ./e2e/chaos -seed $(SEED) -operations 50000 -faults 200

# For example: make bench BENCH='-short -run walk'
bench: deps
	@go run ./bench $(BENCH)

lint: $(LINT)
	$(LINT) run ./...

deps: packages $(NODE_MODULES)

packages:
	@bash .ci/install

%/node_modules: %/package.json %/package-lock.json | packages
	cd $* && npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

include deploy/dist.mk
